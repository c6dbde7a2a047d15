using Motley.Directories;
using Motley.Membership;
using Motley.Runtime;
using Motley.Scheduling;

namespace Motley.Ledgers;

/// <summary>
/// Reads a page from its copies. A disk can silently drop a write, leaving a copy that is sound but old. With M failures
/// tolerated, one of any M + 1 copies on current disks is the newest, so that many are read. If they disagree, all are read,
/// the newest wins, and the others are rewritten.
/// </summary>
internal sealed class PageReader(PoolDirectory directory, BlockPool blocks)
{
    private readonly Throttle _clientReads = new(128);
    private readonly Throttle _otherReads = new(128);

    /// <summary>While the pool recovers, copies are expected to be torn or behind, and that is no fault of their disks.</summary>
    public bool ExpectsDamage { get; set; }

    public async Task<LedgerPage> ReadAsync(PageKey key, bool everyCopy, Priority priority)
    {
        using var turn = await (priority == Priority.Read ? _clientReads : _otherReads).EnterAsync();
        using var scratch = new Scratch(blocks);
        var places = key.Group.PlacesOfPage(key.Index).Where(place => place.IsUsable).OrderBy(place => place.IsStale).ToList();
        var voters = everyCopy ? places.Count : Math.Min(places.Count, Math.Max(2, key.Group.Layout.Tolerance + 1));
        var copies = await ReadCopiesAsync(key, places[..voters], scratch, priority);
        if (copies.Any(copy => copy.Version is null || copy.Version != copies[0].Version))
        {
            copies.AddRange(await ReadCopiesAsync(key, places[voters..], scratch, priority));
        }

        var blanks = everyCopy ? key.Group.PlacesOfPage(key.Index).Where(place => place.IsBlank) : [];
        copies.AddRange(blanks.Select(place => new Copy(place, default, WasRead: false, null)));
        var trusted = copies.Any(copy => copy.Version is not null && !copy.Place.IsStale);
        var newest = copies.MaxBy(copy => copy.Version);
        var repairs = new Transfer(priority);
        var isStillWanted = key.IsStored && !key.Group.IsDropped;
        foreach (var copy in copies.Where(copy => isStillWanted && (copy.Version is null || copy.Version < newest!.Version)))
        {
            Blame(copy);
            if (trusted)
            {
                repairs.Add(copy.Place.Disk, copy.Place.OffsetBytes, newest!.Block);
            }
        }

        await (everyCopy ? repairs.WriteAsync() : repairs.RepairAsync());
        return trusted ? LedgerPage.Decode(key, newest!.Block.Span) : LedgerPage.Unreadable(key, directory.Generation);
    }

    private async Task<List<Copy>> ReadCopiesAsync(PageKey key, List<Place> places, Scratch scratch, Priority priority)
    {
        var transfer = new Transfer(priority);
        var buffers = places.ConvertAll(_ => scratch.Rent());
        for (var index = 0; index < places.Count; index++)
        {
            transfer.Add(places[index].Disk, places[index].OffsetBytes, buffers[index]);
        }

        await transfer.ReadAsync();
        return [.. places.Select((place, index) => transfer.WasRead(index)
            ? new Copy(place, buffers[index], WasRead: true, LedgerPage.VersionOf(directory.Id, key, buffers[index].Span))
            : new Copy(place, buffers[index], WasRead: false, null))];
    }

    private void Blame(Copy copy)
    {
        if (!ExpectsDamage)
        {
            copy.Place.Blame(copy.WasRead);
        }
    }

    private sealed record Copy(Place Place, Memory<byte> Block, bool WasRead, long? Version);
}
