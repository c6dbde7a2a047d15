using Motley.Format;
using Motley.Membership;
using Motley.Metadata;
using Motley.Placement;
using Motley.Primitives;

namespace Motley.Jobs.Reshaping;

/// <summary>
/// Takes in the space that disks have beyond their slabs: they have become larger, or the small disks whose metadata areas had no room to
/// keep track of it have left. The label and the metadata at a disk's end move to its new end, and slabs take
/// their place. The pool's record of the disk changes first, and opening makes the labels follow it, so a crash may come at any point.
/// </summary>
internal static class DiskGrowth
{
    /// <summary>The disks that have room for more slabs, and what they would then be. If not all can, each gets its share.</summary>
    public static Dictionary<PoolDisk, DiskGeometry> Find(PoolMetadata metadata)
    {
        var slabs = metadata.Disks.Sum(disk => (long)disk.Geometry.SlabCount);
        var wanted = metadata.Disks.Sum(metadata.PossibleSlabs) - slabs;
        var room = Math.Min(wanted, metadata.RoomForSlabs(metadata.Disks, slabs));

        // Any more would slow the pool down, when an upgrade would give it all the room in larger slabs.
        if (!metadata.Features.HasFlag(Features.SlabResize) && SlabResizePlan.For(metadata) is not null)
        {
            room = Math.Min(room, metadata.Placement.MostSlabs - slabs);
        }

        Dictionary<PoolDisk, DiskGeometry> grown = [];
        if (room <= 0)
        {
            return grown;
        }

        foreach (var disk in metadata.DisksForData)
        {
            if ((metadata.PossibleSlabs(disk) - disk.Geometry.SlabCount) * room / wanted is > 0 and var more)
            {
                var sizeBytes = disk.Source!.SizeBytes / Block.Bytes * Block.Bytes;
                grown[disk] = disk.Geometry with { SizeBytes = sizeBytes, SlabCount = disk.Geometry.SlabCount + (int)more };
            }
        }

        return grown;
    }

    /// <summary>Runs on the commit queue, so nothing is written to the new slabs until it is over.</summary>
    public static Task TakeInAsync(PoolMetadata metadata, MetadataWriter metadataWriter, PoolRunState runState)
    {
        var grown = Find(metadata);
        foreach (var (disk, geometry) in grown)
        {
            var more = Sizes.Describe((geometry.SlabCount - disk.Geometry.SlabCount) * metadata.Geometry.SlabBytes);
            runState.Logger.DiskGrew(disk.Name, more);
        }

        return ResizeAsync(metadata, metadataWriter, grown);
    }

    /// <summary>Gives disks more slabs or fewer, durably. Runs on the commit queue.</summary>
    public static async Task ResizeAsync(PoolMetadata metadata, MetadataWriter metadataWriter, Dictionary<PoolDisk, DiskGeometry> disks)
    {
        if (disks.Count == 0)
        {
            return;
        }

        foreach (var (disk, geometry) in disks)
        {
            metadata.Resize(disk, geometry);
        }

        metadataWriter.StartAfresh();
        metadataWriter.OutdateHostRecord();
        await metadataWriter.CommitAsync();
        await disks.Keys.Select(disk => metadata.LabelOf(disk).RestoreAsync(disk)).AllAsync();
    }
}
