using Motley.Directories;
using Motley.Format;
using Motley.Membership;
using Motley.Runtime;

namespace Motley.Moving;

/// <summary>
/// Takes in the space of disks that have become larger. The label and the directory at a disk's end move to its new end, and slabs take
/// their place. The pool's record of the disk changes first, and opening makes the labels follow it, so a crash may come at any point.
/// </summary>
internal static class DiskGrowth
{
    /// <summary>The disks that have room for more slabs, and what they would then be.</summary>
    public static Dictionary<Member, DiskGeometry> Find(PoolDirectory directory)
    {
        Dictionary<Member, DiskGeometry> grown = [];
        var room = directory.RoomForSlabs(directory.Disks, directory.Disks.Sum(disk => (long)disk.Geometry.SlabCount));
        foreach (var disk in directory.DisksForData)
        {
            var (old, sizeBytes) = (disk.Geometry, (disk.Source?.SizeBytes ?? 0) / Block.Bytes * Block.Bytes);
            var endBytes = (old with { SizeBytes = sizeBytes }).DirectoryOffsetBytes(2);
            var more = Math.Min(room, ((endBytes - old.SlabsOffsetBytes) / directory.Geometry.SlabBytes) - old.SlabCount);
            if (sizeBytes >= old.SizeBytes && more > 0)
            {
                grown[disk] = old with { SizeBytes = sizeBytes, SlabCount = old.SlabCount + (int)more };
                room -= more;
            }
        }

        return grown;
    }

    /// <summary>Runs as a job, so nothing is written to the new slabs until it is over.</summary>
    public static async Task TakeInAsync(Store store)
    {
        var grown = Find(store.Directory);
        foreach (var (disk, geometry) in grown)
        {
            var more = Sizes.Describe((geometry.SlabCount - disk.Geometry.SlabCount) * store.Directory.Geometry.SlabBytes);
            store.Vitals.Logger.DiskGrew(disk.Path, more);
            store.Directory.Resize(disk, geometry);
            store.DirectoryWriter.StartAfresh();
            store.DirectoryWriter.OutdateNote();
        }

        await store.DirectoryWriter.SettleAsync();
        await grown.Keys.Select(disk => store.Directory.LabelOf(disk).RestoreAsync(disk)).AllAsync();
    }
}
