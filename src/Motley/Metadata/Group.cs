using Motley.Format;
using Motley.Layouts;
using Motley.Membership;
using Motley.Membership.Replicas;
using Motley.Primitives;

namespace Motley.Metadata;

/// <summary>A slab of a disk. Its tracks say where its bytes lie, if it has rotational copies.</summary>
internal readonly record struct SlabRef(PoolDisk Disk, int Index, Tracks Tracks);

/// <summary>
/// A slab that is being filled to take a member's place. It gets the member's writes, but nothing reads it or counts on it.
/// </summary>
internal readonly record struct RebuildTarget(int Member, SlabRef Slab);

/// <summary>
/// A slab that was a member until another took its place without all of its cells. It is never written to again. A cell that is read from
/// it counts only if it matches the checksum table.
/// </summary>
internal readonly record struct FormerSlab(int Member, SlabRef Slab);

/// <summary>Slabs on different disks under one layout, holding extents of one volume.</summary>
internal sealed class Group(long id, VolumeEntry volume, GroupShape shape, SlabRef[] slabs)
{
    /// <summary>Which of the group's extent slots hold an extent.</summary>
    internal Bitmap UsedSlots = new(shape.Extents);

    /// <summary>Which checksum pages are on the disks. Without this, a page that was destroyed would look like one never written.</summary>
    internal Bitmap StoredPages = new(shape.Pages);

    /// <summary>At least the pages whose rows are in the write cache or have changed since the last checkpoint. Not stored.</summary>
    internal Bitmap BusyPages = new(shape.Pages);

    /// <summary>
    /// Rows with writes that clients were told of, and that could not be stored. Reads would contradict them. Not stored.
    /// </summary>
    internal Bitmap LostRows = new(shape.Rows);

    public long Id => id;

    public VolumeEntry Volume => volume;

    public GroupShape Shape => shape;

    public Layout Layout => shape.Layout;

    public IReadOnlyList<SlabRef> Slabs => slabs;

    /// <summary>With the former ones.</summary>
    public IEnumerable<SlabRef> SlabsInUse => slabs.Concat(FormerSlabs.Select(former => former.Slab));

    /// <summary>The members that the group was written without.</summary>
    public MemberSet StaleMembers { get; set; }

    /// <summary>The stale members have missed no change to a checksum page whose version is below this.</summary>
    public long StaleSince { get; set; }

    /// <summary>Not stored: after a crash they are free slabs.</summary>
    public RebuildTarget[] RebuildTargets { get; set; } = [];

    public FormerSlab[] FormerSlabs { get; set; } = [];

    /// <summary>Its extents are moving out, and it takes no new ones. Not stored.</summary>
    public bool IsEmptying
    {
        get;
        set
        {
            field = value;
            volume.NoteRoomIn(this);
        }
    }

    /// <summary>It is emptying only to gain room, and so takes a client's extent that has nowhere else to go. Not stored.</summary>
    public bool IsCompacting { get; set; }

    /// <summary>It was made for a stream redirect, and is emptied when that ends. It takes no other extents.</summary>
    public bool IsStaging { get; set; }

    public int CachedRows { get; set; }

    /// <summary>The group has left the metadata, and its slabs may be another's.</summary>
    public bool IsDropped { get; set; }

    public bool HasBlocksToRetry => volume.GroupsToRetry().Contains(this);

    public bool HasLostWrites => LostRows.SetCount > 0;

    /// <summary>The members that are out of service.</summary>
    /// <remarks>Every write asks this several times, so it does without <see cref="MembersWhere"/>.</remarks>
    public MemberSet AbsentMembers
    {
        get
        {
            var members = MemberSet.None;
            for (var member = 0; member < slabs.Length; member++)
            {
                members |= slabs[member].Disk.InService ? MemberSet.None : MemberSet.Of(member);
            }

            return members;
        }
    }

    public bool IsOnHardDisks => Array.Exists(slabs, static slab => slab.Disk.IsHardDisk);

    public MemberSet LaggingMembers => StaleMembers | AbsentMembers;

    /// <summary>How many more members the group can lose. Below zero it takes no writes, and some reads fail.</summary>
    public int Margin => Layout.Tolerance - LaggingMembers.Count;

    /// <summary>The same, without the members whose disks have been cut short of them. Only a read-only pool has such disks.</summary>
    public int MarginWithoutCutMembers(PoolGeometry geometry) => Margin - slabs.Index().Count(member =>
        member.Item is { Disk.IsShortened: true } slab && !LaggingMembers.Contains(member.Index)
        && slab.Index >= slab.Disk.Geometry.SlabsBefore(slab.Disk.Source!.SizeBytes, geometry));

    /// <summary>How many failure domains it can lose, if the most crowded go first.</summary>
    public int DomainMargin
    {
        get
        {
            var (margin, lagging) = (Margin, LaggingMembers);
            return slabs.Any(slab => slab.Disk.Record.Domain is not "")
                ? slabs.Where((_, member) => !lagging.Contains(member)).CountBy(slab => slab.Disk.Domain)
                    .Select(domain => domain.Value).OrderDescending().Count(members => (margin -= members) >= 0)
                : margin;
        }
    }

    /// <summary>It has redundancy, and two slabs in one failure domain.</summary>
    public bool IsCrowded => Layout.Tolerance > 0 && slabs.Any(slab => slab.Disk.Record.Domain is not "")
        && slabs.DistinctBy(slab => slab.Disk.Domain).Count() < slabs.Length;

    /// <summary>Puts groups in an order that has nothing to do with where they are.</summary>
    public long ShuffleKey => (id * -0x61C8864680B583EB) ^ ((id * -0x61C8864680B583EB) >>> 29);

    public bool IsWritable => Margin >= 0 && !HasLostWrites;

    public void MarkBusy(int page)
    {
        if (BusyPages.SetCount == 0)
        {
            volume.BusyGroups.Add(this);
        }

        BusyPages[page] = true;
    }

    public MemberSet MembersWhere(Func<PoolDisk, bool> condition)
    {
        var members = MemberSet.None;
        for (var member = 0; member < slabs.Length; member++)
        {
            members |= condition(slabs[member].Disk) ? MemberSet.Of(member) : MemberSet.None;
        }

        return members;
    }

    /// <summary>Whether an extent would lose none of its due protection by coming here from another group.</summary>
    public bool IsAsSafeAs(Group other) => Margin >= Math.Clamp(other.Margin, 0, volume.Scheme.FailuresTolerated);

    public int? MemberOn(PoolDisk disk) => Array.FindIndex(slabs, slab => slab.Disk == disk) is >= 0 and var member ? member : null;

    public void ThrowIfUnwritable()
    {
        if (!IsWritable)
        {
            throw new MotleyException(
                MotleyError.Unavailable,
                $"This part of volume '{volume.Name}' takes no writes: it has lost more disks than {volume.Scheme} tolerates. " +
                "Reconnect them.");
        }
    }

    public DiskAddress AddressOf(int row, int cell) => At(shape.MemberOf(row, cell), shape.OffsetBytesOf(row, cell));

    /// <summary>Where a rebuild target has its copy of a cell of its member.</summary>
    public DiskAddress AddressOn(RebuildTarget rebuildTarget, int row, int cell) =>
        At(rebuildTarget.Slab, shape.OffsetBytesOf(row, cell), isStale: true);

    /// <summary>Where former slabs had a cell.</summary>
    public IEnumerable<DiskAddress> FormerAddressesOf(int row, int cell) =>
        FormerSlabs.Where(former => former.Member == shape.MemberOf(row, cell))
        .Select(former => At(former.Slab, shape.OffsetBytesOf(row, cell), isStale: true));

    /// <summary>The cells of a row that lie on disks out of service.</summary>
    public CellSet AbsentCells(int row) => shape.CellsOn(shape.StripeOf(row), AbsentMembers);

    /// <summary>The cells of a row that clients' reads should go around.</summary>
    public CellSet AvoidedCells(int row) => shape.CellsOn(shape.StripeOf(row), MembersWhere(static disk => disk.IsAvoided));

    /// <summary>Where the rebuild targets want their copies of some cells.</summary>
    public IEnumerable<(int Cell, DiskAddress Place)> RebuildTargetsOf(int row, CellSet cells) => RebuildTargets.SelectMany(rebuildTarget =>
        (cells & shape.CellsOn(shape.StripeOf(row), MemberSet.Of(rebuildTarget.Member))).ToArray()
            .Select(cell => (cell, AddressOn(rebuildTarget, row, cell))));

    /// <summary>
    /// The current copy of a data cell that should answer first. Where that is a guess, the cell itself is favoured: it moves from
    /// member to member with each stripe, so every disk is read, and its damage found.
    /// </summary>
    public int FastestCopy(int row, int cell)
    {
        var (copies, best, leastMs) = (Layout.CopiesOf(cell), cell, double.MaxValue);
        foreach (var copy in copies.Count > 1 ? copies : CellSet.None)
        {
            var address = AddressOf(row, copy);
            var favour = copy == cell && !address.Disk.Queue.KnowsArm ? 0.6 : 1;
            var ms = address.IsCurrent && !address.Disk.IsAvoided ? address.Disk.ExpectedMs(address.OffsetBytes) * favour : double.MaxValue;
            if (ms < leastMs)
            {
                (best, leastMs) = (copy, ms);
            }
        }

        return best;
    }

    public void Replace(int member, SlabRef slab) => (slabs[member], StaleMembers) = (slab, StaleMembers - MemberSet.Of(member));

    public DiskAddress AddressOfPage(int page, int copy)
    {
        var (member, slot) = shape.SlotOfPage(page, copy);
        return At(member, (long)slot * Block.Bytes);
    }

    public IEnumerable<DiskAddress> AddressesOfPage(int page) =>
        Enumerable.Range(0, shape.PageCopies).Select(copy => AddressOfPage(page, copy));

    public IEnumerable<DiskAddress> RebuildTargetsOfPage(int page) =>
        RebuildTargets.SelectMany(rebuildTarget => Enumerable.Range(0, shape.PageCopies)
        .Select(copy => shape.SlotOfPage(page, copy))
        .Where(copy => copy.Member == rebuildTarget.Member)
        .Select(copy => At(rebuildTarget.Slab, (long)copy.Slot * Block.Bytes, isStale: true)));

    /// <summary>
    /// Whether a current disk holds a copy of the page. If none does, nothing is known of its rows, not even that they were never
    /// written: the disks that are away may have them in their logs.
    /// </summary>
    public bool CanVouchFor(int page) => Margin >= 0 || AddressesOfPage(page).Any(address => address.IsCurrent);

    /// <summary>Whether the page may say anything but zeros.</summary>
    public bool IsInUse(int page) => StoredPages[page] || BusyPages[page] || !CanVouchFor(page);

    /// <summary>The first page from <paramref name="start"/> on that is in use, or the number of pages.</summary>
    public int NextPageInUse(int start)
    {
        var next = Math.Min(StoredPages.Next(true, start), BusyPages.Next(true, start));
        for (var page = Margin >= 0 ? next : start; page < next; page++)
        {
            if (!CanVouchFor(page))
            {
                return page;
            }
        }

        return next;
    }

    private DiskAddress At(int member, long inSlabBytes) => At(slabs[member], inSlabBytes, StaleMembers.Contains(member));

    private DiskAddress At(SlabRef slab, long inSlabBytes, bool isStale) =>
        new(slab.Disk, slab.Disk.Geometry.SlabsOffsetBytes + (slab.Index * shape.Pool.SlabBytes) + inSlabBytes, isStale);
}
