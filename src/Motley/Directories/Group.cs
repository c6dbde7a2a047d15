using System.Numerics;
using Motley.Layouts;
using Motley.Membership;
using Motley.Runtime;

namespace Motley.Directories;

internal readonly record struct SlabRef(Member Disk, int Index);

/// <summary>Slabs on different disks under one layout, holding extents of one volume.</summary>
internal sealed class Group(long id, VolumeEntry volume, GroupShape shape, SlabRef[] slabs)
{
    /// <summary>Which of the group's extent slots hold an extent.</summary>
    internal Bitmap UsedSlots = new(shape.Extents);

    /// <summary>Which ledger pages are on the disks. Without this, a page that was destroyed would look like one never written.</summary>
    internal Bitmap StoredPages = new(shape.Pages);

    /// <summary>At least the pages whose rows are in the write cache or have changed since the last checkpoint. Not stored.</summary>
    internal Bitmap BusyPages = new(shape.Pages);

    public long Id => id;

    public VolumeEntry Volume => volume;

    public GroupShape Shape => shape;

    public Layout Layout => shape.Layout;

    public IReadOnlyList<SlabRef> Slabs => slabs;

    /// <summary>One bit for each member that the group was written without. Never more than the layout tolerates.</summary>
    public ulong StaleMembers { get; set; }

    public int CachedRows { get; set; }

    /// <summary>The group has left the directory, and its slabs may be another's.</summary>
    public bool IsDropped { get; set; }

    /// <summary>Writes that clients were told of could not be stored. Until the pool is opened again, reads would contradict them.</summary>
    public bool HasLostWrites { get; set; }

    /// <summary>One bit for each member that is stale or out of service.</summary>
    public ulong LaggingMembers
    {
        get
        {
            var members = StaleMembers;
            for (var member = 0; member < slabs.Length; member++)
            {
                members |= slabs[member].Disk.InService ? 0 : 1UL << member;
            }

            return members;
        }
    }

    /// <summary>How many more members the group can lose. Below zero it takes no writes, and some reads fail.</summary>
    public int Margin => Layout.Tolerance - BitOperations.PopCount(LaggingMembers);

    public bool IsWritable => Margin >= 0 && !HasLostWrites;

    public bool IsStale(int member) => (StaleMembers >> member & 1) != 0;

    public Place PlaceOf(int row, int cell) =>
        At(shape.MemberOf(row, cell), shape.Pool.LedgerBytes + ((long)row * Block.Bytes));

    public Place PlaceOfPage(int page, int copy)
    {
        var (member, slot) = shape.PlaceOf(page, copy);
        return At(member, (long)slot * Block.Bytes);
    }

    public IEnumerable<Place> PlacesOfPage(int page) => Enumerable.Range(0, shape.PageCopies).Select(copy => PlaceOfPage(page, copy));

    /// <summary>
    /// Whether a current disk holds a copy of the page. If none does, nothing is known of its rows, not even that they were never
    /// written: the disks that are away may have them in their logs.
    /// </summary>
    public bool CanVouchFor(int page) => Margin >= 0 || PlacesOfPage(page).Any(place => place.IsCurrent);

    /// <summary>The first page from <paramref name="start"/> on that is not known to be all zeros, or the number of pages.</summary>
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

    private Place At(int member, long inSlabBytes)
    {
        var (disk, slab) = slabs[member];
        return new Place(disk, disk.Geometry.SlabsOffsetBytes + (slab * shape.Pool.SlabBytes) + inSlabBytes, IsStale(member));
    }
}
