using Motley.Devices.Scheduling;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Checksums;

/// <summary>
/// Reads a page from its copies. A disk can silently drop a write, leaving a copy that is sound but old. With M failures
/// tolerated, one of any M + 1 copies on current disks is the newest, so that many are read. If they disagree, all are read,
/// the newest wins, and the others are rewritten.
/// </summary>
internal sealed class ChecksumPageReader(PoolMetadata metadata, BlockPool blocks)
{
    private readonly AsyncSemaphore _clientReads = new(128);
    private readonly AsyncSemaphore _otherReads = new(128);
    private readonly AsyncSemaphore _prefetches = new(2);

    /// <summary>While the pool recovers, copies are expected to be torn or behind, and that is no fault of their disks.</summary>
    public bool ExpectsDamage { get; set; }

    public async Task<ChecksumPage> ReadAsync(PageKey key, Priority priority)
    {
        using var turn = await (priority == Priority.Read ? _clientReads : _otherReads).EnterAsync();
        using var scratch = new BufferScope(blocks);
        var addresses = AddressesOf(key);

        // The first try may be what shows that a disk has stalled.
        List<Copy>? copies = null;
        for (var tries = priority == Priority.Read && addresses.Exists(address => address.Disk.MayHang) ? 2 : 0; copies is null; tries--)
        {
            copies = await TryVoteAsync(
                key, tries > 0 ? Prompt(key, addresses) : addresses, scratch, tries > 0 ? Priority.FailFastRead : priority);
        }

        var repairs = new IoBatch(priority);
        var page = Judge(key, copies, repairs);
        await repairs.RepairAsync();
        return page;
    }

    /// <summary>Reads every copy of some pages, in as few requests as can be, and rewrites those that are behind.</summary>
    public async Task<List<ChecksumPage>> RepairAsync(List<PageKey> keys)
    {
        using var scratch = new BufferScope(blocks);
        var (reads, repairs) = (new IoBatch(), new IoBatch());
        var asked = keys.ConvertAll(key => Ask(AddressesOf(key), reads, scratch));
        await reads.ReadAsync();
        List<ChecksumPage> pages = [.. keys.Zip(asked, (key, copies) => Judge(key, Examine(key, copies, reads), repairs))];
        await repairs.WriteAsync();
        return pages;
    }

    /// <summary>
    /// Reads neighbouring pages in one sweep of each disk, and returns those whose copies all agree. It blames and repairs nothing,
    /// and waits for no slow disk: <see cref="ReadAsync"/> deals with the pages that it leaves out.
    /// </summary>
    public async Task<List<ChecksumPage>> PrefetchAsync(List<PageKey> keys, Priority priority)
    {
        using var turn = await (priority == Priority.FailFastRead ? _prefetches : _otherReads).EnterAsync();
        using var scratch = new BufferScope(blocks);
        var reads = new IoBatch(priority);
        var asked = keys.ConvertAll(key => Ask(Witnesses(key), reads, scratch));
        await reads.ReadAsync();
        return
        [
            .. keys.Zip(asked, (key, copies) => (Key: key, Copies: Examine(key, copies, reads)))
                .Where(page => Agree(page.Copies) && page.Copies.Exists(copy => copy.IsTrusted))
                .Select(page => ChecksumPage.Decode(page.Key, page.Copies[0].Block.Span)),
        ];
    }

    private static int VotersAmong(List<DiskAddress> addresses, PageKey key) =>
        Math.Min(addresses.Count, Math.Max(2, key.Group.Layout.Tolerance + 1));

    private static bool Agree(List<Copy> copies) =>
        copies.TrueForAll(copy => copy.Version is not null && copy.Version == copies[0].Version);

    /// <summary>The voters, and the other current copies too, since they lie between those of the next pages.</summary>
    private static List<DiskAddress> Witnesses(PageKey key)
    {
        var addresses = AddressesOf(key);
        var witnesses = addresses[..Math.Max(VotersAmong(addresses, key), addresses.Count(address => address.IsCurrent))];
        return witnesses.Exists(address => address.Disk.IsSlow) ? [] : witnesses;
    }

    /// <summary>
    /// The first few vote. They change from page to page, or some disks would get every vote where the number of copies divides the
    /// width. A page with two copies on one disk keeps its order, which has different disks first.
    /// </summary>
    private static List<DiskAddress> AddressesOf(PageKey key)
    {
        var (group, copies) = (key.Group, key.Group.Shape.PageCopies);
        var first = copies <= group.Layout.Width ? group.Shape.SlotOfPage(key.Index, 0).Slot : 0;
        return
        [
            .. Enumerable.Range(first, copies).Select(copy => group.AddressOfPage(key.Index, copy % copies))
                .Where(address => address.Disk.InService).OrderBy(address => address.IsStale),
        ];
    }

    /// <summary>
    /// Leaves out slow disks if enough others can vote. One that has stalled is left out in any case, and so counts as one of the
    /// failures that the volume tolerates.
    /// </summary>
    private static List<DiskAddress> Prompt(PageKey key, List<DiskAddress> addresses)
    {
        if (!addresses.Exists(address => address.Disk.IsSlow))
        {
            return addresses;
        }

        var quick = addresses.FindAll(address => !address.Disk.IsSlow);
        return quick.Where(address => address.IsCurrent).DistinctBy(address => address.Disk).Count() > key.Group.Layout.Tolerance
            ? quick
            : addresses.FindAll(address => !address.Disk.IsStalled);
    }

    private static List<Copy> Ask(List<DiskAddress> addresses, IoBatch io, BufferScope scratch) => addresses.ConvertAll(address =>
    {
        var block = scratch.Rent();
        return new Copy(address, block, io.Add(address.Disk, address.OffsetBytes, block));
    });

    /// <summary>A fail-fast vote gives null if a disk stalls, or if the disks that it leaves out may be needed.</summary>
    private async ValueTask<List<Copy>?> TryVoteAsync(PageKey key, List<DiskAddress> addresses, BufferScope scratch, Priority priority)
    {
        List<Copy> copies = [];
        var voters = VotersAmong(addresses, key);
        while (copies.Count < voters)
        {
            var io = new IoBatch(priority);
            var asked = Ask(addresses[copies.Count..voters], io, scratch);
            await io.ReadAsync();
            if (io.WasAbandoned)
            {
                return null;
            }

            copies.AddRange(Examine(key, asked, io));
            voters = Agree(copies) ? voters : addresses.Count;
        }

        return priority != Priority.FailFastRead || copies.Exists(copy => copy.IsTrusted) ? copies : null;
    }

    private List<Copy> Examine(PageKey key, List<Copy> asked, IoBatch io) => asked.ConvertAll(copy => io.WasRead(copy.Piece)
        ? copy with { WasRead = true, Version = ChecksumPage.VersionOf(metadata.Id, key, copy.Block.Span) }
        : copy);

    private ChecksumPage Judge(PageKey key, List<Copy> copies, IoBatch repairs)
    {
        var (trusted, newest) = (copies.Exists(copy => copy.IsTrusted), copies.DefaultIfEmpty().MaxBy(copy => copy.Version));
        var isStillWanted = key.IsStored && !key.Group.IsDropped;
        foreach (var copy in copies.Where(copy => isStillWanted && (copy.Version is null || copy.Version < newest.Version)))
        {
            Blame(copy);
            if (trusted)
            {
                repairs.Add(copy.Address.Disk, copy.Address.OffsetBytes, newest.Block);
            }
        }

        return trusted ? ChecksumPage.Decode(key, newest.Block.Span) : ChecksumPage.Unreadable(
            key, metadata.Generation, [.. copies.Where(copy => !copy.WasRead && copy.Address.IsCurrent).Select(copy => copy.Address)]);
    }

    private void Blame(Copy copy)
    {
        if (!ExpectsDamage)
        {
            copy.Address.Blame(copy.WasRead);
        }
    }

    private readonly record struct Copy(DiskAddress Address, Memory<byte> Block, int Piece, bool WasRead = false, long? Version = null)
    {
        public bool IsTrusted => Version is not null && !Address.IsStale;
    }
}
