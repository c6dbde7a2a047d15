using Motley.Directories;
using Motley.Format;
using Motley.Membership;
using Motley.Placement;
using Motley.Runtime;

namespace Motley.Moving;

/// <summary>
/// Takes in the space that disks have beyond their slabs: they have become larger, or the small disks whose directories had no room to
/// keep track of it have left. The label and the directory at a disk's end move to its new end, and slabs take
/// their place. The pool's record of the disk changes first, and opening makes the labels follow it, so a crash may come at any point.
/// </summary>
internal static class DiskGrowth
{
    /// <summary>The disks that have room for more slabs, and what they would then be. If not all can, each gets its share.</summary>
    public static Dictionary<Member, DiskGeometry> Find(PoolDirectory directory)
    {
        var slabs = directory.Disks.Sum(disk => (long)disk.Geometry.SlabCount);
        var wanted = directory.Disks.Sum(directory.PossibleSlabs) - slabs;
        var room = Math.Min(wanted, directory.RoomForSlabs(directory.Disks, slabs));

        // Any more would slow the pool down, when an upgrade would give it all the room in larger slabs.
        if (!directory.Features.HasFlag(Features.SlabResize) && SlabResizePlan.For(directory) is not null)
        {
            room = Math.Min(room, directory.Placement.MostSlabs - slabs);
        }

        Dictionary<Member, DiskGeometry> grown = [];
        foreach (var disk in directory.DisksForData.Where(_ => room > 0))
        {
            if ((directory.PossibleSlabs(disk) - disk.Geometry.SlabCount) * room / wanted is > 0 and var more)
            {
                var sizeBytes = disk.Source!.SizeBytes / Block.Bytes * Block.Bytes;
                grown[disk] = disk.Geometry with { SizeBytes = sizeBytes, SlabCount = disk.Geometry.SlabCount + (int)more };
            }
        }

        return grown;
    }

    /// <summary>Runs as a job, so nothing is written to the new slabs until it is over.</summary>
    public static Task TakeInAsync(Store store)
    {
        var grown = Find(store.Directory);
        foreach (var (disk, geometry) in grown)
        {
            var more = Sizes.Describe((geometry.SlabCount - disk.Geometry.SlabCount) * store.Directory.Geometry.SlabBytes);
            store.Vitals.Logger.DiskGrew(disk.Name, more);
        }

        return ResizeAsync(store, grown);
    }

    /// <summary>Gives disks more slabs or fewer, durably. Runs as a job.</summary>
    public static async Task ResizeAsync(Store store, Dictionary<Member, DiskGeometry> disks)
    {
        if (disks.Count == 0)
        {
            return;
        }

        foreach (var (disk, geometry) in disks)
        {
            store.Directory.Resize(disk, geometry);
        }

        store.DirectoryWriter.StartAfresh();
        store.DirectoryWriter.OutdateNote();
        await store.DirectoryWriter.CommitAsync();
        await disks.Keys.Select(disk => store.Directory.LabelOf(disk).RestoreAsync(disk)).AllAsync();
    }
}
