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
    private readonly Throttle _skims = new(2);

    /// <summary>While the pool recovers, copies are expected to be torn or behind, and that is no fault of their disks.</summary>
    public bool ExpectsDamage { get; set; }

    public async Task<LedgerPage> ReadAsync(PageKey key, Priority priority)
    {
        using var turn = await (priority == Priority.Read ? _clientReads : _otherReads).EnterAsync();
        using var scratch = new Scratch(blocks);
        var places = PlacesOf(key);

        // The first try may be what shows that a disk has stalled.
        List<Copy>? copies = null;
        for (var tries = priority == Priority.Read && places.Exists(place => place.Disk.MayHang) ? 2 : 0; copies is null; tries--)
        {
            copies = await TryVoteAsync(key, tries > 0 ? Prompt(key, places) : places, scratch, tries > 0 ? Priority.HastyRead : priority);
        }

        var repairs = new Transfer(priority);
        var page = Judge(key, copies, repairs);
        await repairs.RepairAsync();
        return page;
    }

    /// <summary>Reads every copy of some pages, in as few requests as can be, and rewrites those that are behind.</summary>
    public async Task<List<LedgerPage>> MendAsync(List<PageKey> keys)
    {
        using var scratch = new Scratch(blocks);
        var (reads, repairs) = (new Transfer(), new Transfer());
        var asked = keys.ConvertAll(key => Ask(PlacesOf(key), reads, scratch));
        await reads.ReadAsync();
        List<LedgerPage> pages = [.. keys.Zip(asked, (key, copies) => Judge(key, Examine(key, copies, reads), repairs))];
        await repairs.WriteAsync();
        return pages;
    }

    /// <summary>
    /// Reads neighbouring pages in one sweep of each disk, and returns those whose copies all agree. It blames and repairs nothing,
    /// and waits for no slow disk: <see cref="ReadAsync"/> deals with the pages that it leaves out.
    /// </summary>
    public async Task<List<LedgerPage>> SkimAsync(List<PageKey> keys)
    {
        using var turn = await _skims.EnterAsync();
        using var scratch = new Scratch(blocks);
        var reads = new Transfer(Priority.HastyRead);
        var asked = keys.ConvertAll(key => Ask(Witnesses(key), reads, scratch));
        await reads.ReadAsync();
        return
        [
            .. keys.Zip(asked, (key, copies) => (Key: key, Copies: Examine(key, copies, reads)))
                .Where(page => Agree(page.Copies) && page.Copies.Exists(copy => copy.IsTrusted))
                .Select(page => LedgerPage.Decode(page.Key, page.Copies[0].Block.Span)),
        ];
    }

    private static int VotersAmong(List<Place> places, PageKey key) => Math.Min(places.Count, Math.Max(2, key.Group.Layout.Tolerance + 1));

    private static bool Agree(List<Copy> copies) =>
        copies.TrueForAll(copy => copy.Version is not null && copy.Version == copies[0].Version);

    /// <summary>The voters, and the other current copies too, since they lie between those of the next pages.</summary>
    private static List<Place> Witnesses(PageKey key)
    {
        var places = PlacesOf(key);
        var witnesses = places[..Math.Max(VotersAmong(places, key), places.Count(place => place.IsCurrent))];
        return witnesses.Exists(place => place.Disk.IsSlow) ? [] : witnesses;
    }

    /// <summary>
    /// The first few vote. They change from page to page, or some disks would get every vote where the number of copies divides the
    /// width. A page with two copies on one disk keeps its order, which has different disks first.
    /// </summary>
    private static List<Place> PlacesOf(PageKey key)
    {
        var (group, copies) = (key.Group, key.Group.Shape.PageCopies);
        var first = copies <= group.Layout.Width ? group.Shape.PlaceOf(key.Index, 0).Slot : 0;
        return
        [
            .. Enumerable.Range(first, copies).Select(copy => group.PlaceOfPage(key.Index, copy % copies))
                .Where(place => place.Disk.InService).OrderBy(place => place.IsStale),
        ];
    }

    /// <summary>
    /// Leaves out slow disks if enough others can vote. One that has stalled is left out in any case, and so counts as one of the
    /// failures that the volume tolerates.
    /// </summary>
    private static List<Place> Prompt(PageKey key, List<Place> places)
    {
        if (!places.Exists(place => place.Disk.IsSlow))
        {
            return places;
        }

        var quick = places.FindAll(place => !place.Disk.IsSlow);
        return quick.Where(place => place.IsCurrent).DistinctBy(place => place.Disk).Count() > key.Group.Layout.Tolerance
            ? quick
            : places.FindAll(place => !place.Disk.IsStalled);
    }

    private static List<Copy> Ask(List<Place> places, Transfer transfer, Scratch scratch) => places.ConvertAll(place =>
    {
        var block = scratch.Rent();
        return new Copy(place, block, transfer.Add(place.Disk, place.OffsetBytes, block));
    });

    /// <summary>A hasty vote gives null if a disk stalls, or if the disks that it leaves out may be needed.</summary>
    private async ValueTask<List<Copy>?> TryVoteAsync(PageKey key, List<Place> places, Scratch scratch, Priority priority)
    {
        List<Copy> copies = [];
        var voters = VotersAmong(places, key);
        while (copies.Count < voters)
        {
            var transfer = new Transfer(priority);
            var asked = Ask(places[copies.Count..voters], transfer, scratch);
            await transfer.ReadAsync();
            if (transfer.WasAbandoned)
            {
                return null;
            }

            copies.AddRange(Examine(key, asked, transfer));
            voters = Agree(copies) ? voters : places.Count;
        }

        return priority != Priority.HastyRead || copies.Exists(copy => copy.IsTrusted) ? copies : null;
    }

    private List<Copy> Examine(PageKey key, List<Copy> asked, Transfer transfer) => asked.ConvertAll(copy => transfer.WasRead(copy.Piece)
        ? copy with { WasRead = true, Version = LedgerPage.VersionOf(directory.Id, key, copy.Block.Span) }
        : copy);

    private LedgerPage Judge(PageKey key, List<Copy> copies, Transfer repairs)
    {
        var (trusted, newest) = (copies.Exists(copy => copy.IsTrusted), copies.DefaultIfEmpty().MaxBy(copy => copy.Version));
        var isStillWanted = key.IsStored && !key.Group.IsDropped;
        foreach (var copy in copies.Where(copy => isStillWanted && (copy.Version is null || copy.Version < newest.Version)))
        {
            Blame(copy);
            if (trusted)
            {
                repairs.Add(copy.Place.Disk, copy.Place.OffsetBytes, newest.Block);
            }
        }

        return trusted ? LedgerPage.Decode(key, newest.Block.Span) : LedgerPage.Unreadable(
            key, directory.Generation, [.. copies.Where(copy => !copy.WasRead && copy.Place.IsCurrent).Select(copy => copy.Place)]);
    }

    private void Blame(Copy copy)
    {
        if (!ExpectsDamage)
        {
            copy.Place.Blame(copy.WasRead);
        }
    }

    private readonly record struct Copy(Place Place, Memory<byte> Block, int Piece, bool WasRead = false, long? Version = null)
    {
        public bool IsTrusted => Version is not null && !Place.IsStale;
    }
}
