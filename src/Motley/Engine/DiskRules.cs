using Motley.Devices;
using Motley.Format;
using Motley.Jobs.Repair;
using Motley.Membership;
using Motley.Metadata;
using Motley.Placement;
using Motley.Primitives;

namespace Motley.Engine;

/// <summary>Whether a disk may join a pool, or leave it. Nothing here changes anything.</summary>
internal static class DiskRules
{
    private const string Outgrown = "the pool's smallest disks cannot keep track of more space. Replace or remove those, and balance";

    /// <summary>If part of a disk is left unused, how much is used and why. It goes after the disk's name.</summary>
    public static string? Shortfall(PoolMetadata metadata, PoolDisk disk) =>
        disk.Geometry.SlabCount * metadata.Geometry.SlabBytes is var bytes
        && disk.Geometry.MetadataOffsetBytes(2) - disk.Geometry.SlabsOffsetBytes - bytes >= metadata.Geometry.SlabBytes
            ? $"can be used only up to {Sizes.Describe(bytes)}, because {Outgrown}"
            : null;

    /// <summary>What a disk would be in the pool. It gets no more slabs than the other disks' metadata areas have room for.</summary>
    /// <param name="metadata">The pool.</param>
    /// <param name="disk">The new disk.</param>
    /// <param name="others">The pool's disks, and those that join before this one.</param>
    /// <param name="leaving">The one that it replaces, if any.</param>
    public static DiskGeometry Measure(PoolMetadata metadata, IDisk disk, IReadOnlyList<PoolDisk> others, PoolDisk? leaving)
    {
        var pool = metadata.Geometry;
        var slabs = others.Except([leaving]).Sum(other => (long)other!.Geometry.SlabCount);
        var largestBytes = pool.LargestMetadataBytes(slabs + (disk.SizeBytes / pool.SlabBytes), others.Count + 1) + metadata.ExtraBytes;
        var geometry = DiskGeometry.For(disk.SizeBytes, pool, largestBytes, metadata.Features);
        var mostSlabs = metadata.RoomForSlabs(others, slabs);
        Refuse(others.Count >= PoolGeometry.MostDisks + (leaving is null ? 0 : 1), $"a pool has at most {PoolGeometry.MostDisks} disks");
        var leastBytes = Math.Max(
            DiskGeometry.SmallestDiskBytes, (2 * geometry.SlabsOffsetBytes) + (DiskGeometry.FewestSlabs * pool.SlabBytes));
        Refuse(
            disk.SizeBytes < DiskGeometry.SmallestDiskBytes || geometry.SlabCount < DiskGeometry.FewestSlabs,
            $"{disk.Path} is too small for this pool, whose disks need {Sizes.Describe(leastBytes)}");
        Refuse(mostSlabs < DiskGeometry.FewestSlabs, $"{disk.Path} cannot join, because {Outgrown}");
        return geometry with { SlabCount = (int)Math.Min(geometry.SlabCount, mostSlabs) };
    }

    /// <param name="input">With the disk among those to be emptied.</param>
    /// <param name="disk">The disk.</param>
    public static void CheckRemoval(RepairInput input, PoolDisk disk)
    {
        var metadata = input.Metadata;
        var others = metadata.DisksForData.Except([disk]).ToList();
        Refuse(others.Count == 0, $"disk {disk.Name} is the only disk that takes data");
        Refuse(metadata.Disks.Any(old => old.Record.Successor == disk.Index), $"disk {disk.Name} is taking another's place");
        var broken = metadata.Groups.Values.FirstOrDefault(group => group.MemberOn(disk) is not null && !group.IsWritable);
        Refuse(broken is not null, $"volume '{broken?.Volume.Name}' has lost more disks than it tolerates. Reconnect them, or delete it");

        var plan = new RepairPlan(input);
        var cramped = metadata.Volumes.Values.FirstOrDefault(volume => disk.InService
            && new FreeSpaceView(metadata, volume.Scheme, others, _ => 0).Domains < volume.Scheme.MinWidth);
        Refuse(
            cramped is not null,
            $"volume '{cramped?.Name}' is {cramped?.Scheme}, which needs {cramped?.Scheme.MinWidth} disks in different failure domains. " +
            $"To give it a narrower scheme first: motley volume convert {metadata.Name} {cramped?.Name} --scheme SCHEME");

        // Narrower groups than a scheme has are for emergencies.
        var slabs = plan.Stuck.Count(slab => slab.Disk == disk) + plan.Narrowings.Count(group =>
            group.MemberOn(disk) is not null && disk.InService && group.Volume.Scheme.Narrowed.MinWidth < group.Volume.Scheme.MinWidth);
        var converting = metadata.Volumes.Values.FirstOrDefault(volume => volume.IsConverting);
        Refuse(slabs > 0 && converting is not null, $"volume '{converting?.Name}' is being converted. Try again when that is done");
        Refuse(
            slabs > 0,
            $"the other disks have no room for {Sizes.Describe(slabs * metadata.Geometry.SlabBytes)} of what " +
            $"disk {disk.Name} holds. " + metadata.DomainHint +
            $"Shrink or delete a volume, add a disk, or see whether this makes room: motley balance {metadata.Name}",
            MotleyError.NoSpace);
    }

    public static void Refuse(bool condition, string reason, MotleyError error = MotleyError.Refused)
    {
        if (condition)
        {
            throw new MotleyException(error, $"Nothing was changed: {reason}.");
        }
    }
}
