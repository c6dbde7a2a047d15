using Motley.Devices;
using Motley.Format;
using Motley.Membership;
using Motley.Metadata;

namespace Motley.Placement;

/// <summary>
/// The geometry that a pool should have once its disks have far outgrown its slabs or its metadata areas: the one that a new pool on them
/// would get. It changes nothing.
/// <code>
///   now     | metadata | log | slabs | . . . . . . . . . . . . . . . . . . . . . . . | metadata |
///   after   | metadata   | log | withheld |   slab   |   slab   |   slab   |     | metadata     |
/// </code>
/// Both pools lie on the disks while the data is copied. So the old one is confined to the start of each disk, and the new one's slabs
/// that overlap anything of it are withheld until the switch.
/// </summary>
internal sealed class SlabResizePlan
{
    /// <summary>A disk with fewer of the new slabs would lose too much to them.</summary>
    private const int FewestSlabs = 128;

    /// <summary>The old pool keeps the free slabs within this share of each disk, for what thin volumes write meanwhile.</summary>
    private const int KeptShare = 8;

    private readonly PoolMetadata _old;

    private SlabResizePlan(PoolMetadata old, PoolGeometry geometry, Dictionary<PoolDisk, DiskGeometry> disks)
    {
        (_old, Geometry, Disks) = (old, geometry, disks);
        Confined = old.Disks.ToDictionary(disk => disk, disk => disk.Geometry with { SlabCount = KeptSlabs(disk) });
    }

    public PoolGeometry Geometry { get; }

    /// <summary>What each disk will be.</summary>
    public Dictionary<PoolDisk, DiskGeometry> Disks { get; }

    /// <summary>What each disk is to the old pool meanwhile.</summary>
    public Dictionary<PoolDisk, DiskGeometry> Confined { get; }

    /// <summary>Null if the pool can use all its space as it is, or some disk is away, leaving or too small for larger slabs.</summary>
    public static SlabResizePlan? For(PoolMetadata metadata)
    {
        if (metadata.Geometry.IsBare || !metadata.Disks.All(disk => disk.TakesData && !disk.IsShortened))
        {
            return null;
        }

        long[] sizes = [.. metadata.Disks.Select(disk => disk.Source!.SizeBytes)];
        var geometry = PoolGeometry.For(sizes, metadata.Geometry.UnitBytes);
        var slabs = metadata.Disks.Sum(metadata.PossibleSlabs);
        var areSlabsTooSmall = slabs > metadata.Placement.MostSlabs && geometry.PayloadBytes > metadata.Geometry.PayloadBytes;
        if (!areSlabsTooSmall && slabs <= metadata.RoomForSlabs(metadata.Disks, 0))
        {
            return null;
        }

        if (geometry.PayloadBytes < metadata.Geometry.PayloadBytes)
        {
            geometry = metadata.Geometry;
        }

        var metadataBytes = geometry.LargestMetadataBytes(sizes.Sum() / geometry.SlabBytes, sizes.Length) + metadata.ExtraBytes;
        var disks = metadata.Disks.ToDictionary(
            disk => disk, disk => DiskGeometry.For(disk.Source!.SizeBytes, geometry, metadataBytes, metadata.Features));
        if (disks.Values.Any(disk => disk.SlabCount < FewestSlabs))
        {
            return null;
        }

        // The switch writes the metadata at the far end while the old slabs are still needed.
        var plan = new SlabResizePlan(metadata, geometry, disks);
        return disks.All(disk => disk.Value.MetadataOffsetBytes(2) >= plan.EndOfOldSlabs(disk.Key)) ? plan : null;
    }

    /// <summary>The new pool, with a place for every extent that has one in the old, or null if they do not fit beside it.</summary>
    /// <param name="context">For its members.</param>
    /// <param name="diskOf">What each of them is to use.</param>
    public PoolMetadata? Design(DiskContext context, Func<PoolDisk, IDisk> diskOf)
    {
        var disks = _old.Disks.Select(disk => new PoolDisk(disk.Record with { Geometry = Disks[disk] }, diskOf(disk), context));
        var pool = new PoolMetadata(_old.Id, _old.Name, Geometry, disks, _old.Generation, _old.NextId)
        {
            Features = _old.Features,
            Placement = _old.Placement,
        };
        foreach (var disk in _old.Disks)
        {
            Withhold(pool, pool.Disk(disk.Index), 0, Math.Max(EndOfOldSlabs(disk), Disks[disk].SlabsOffsetBytes + 1));
            Withhold(pool, pool.Disk(disk.Index), disk.Geometry.MetadataOffsetBytes(2), disk.SizeBytes);
        }

        return _old.Volumes.Values.OrderByDescending(volume => volume.Scheme.MinWidth).All(volume => TryPlace(volume, pool)) ? pool : null;
    }

    /// <summary>The new pool as it would be after the switch, or null if there is no way to it.</summary>
    public PoolMetadata? Forecast(DiskContext context) => Design(context, disk => disk)?.Clone();

    private void Withhold(PoolMetadata pool, PoolDisk disk, long startBytes, long endBytes)
    {
        var last = Math.Min(disk.Geometry.SlabCount - 1, disk.Geometry.SlabsBefore(endBytes - 1, Geometry));
        for (var slab = (int)Math.Max(0, disk.Geometry.SlabsBefore(startBytes, Geometry)); slab <= last; slab++)
        {
            pool.Withhold(disk, slab);
        }
    }

    private bool TryPlace(VolumeEntry old, PoolMetadata pool)
    {
        pool.Apply(new Change.AddVolume(old.Id, old.Name, old.Scheme, old.IsThin, old.Pattern));
        pool.Apply(new Change.SetSize(old.Id, old.SizeBytes));
        pool.Apply(new Change.SetDemand(old.Id, old.Demand));

        List<(long First, long End)> extents = [];
        foreach (var run in old.Extents.Runs.TakeWhile(run => run.FirstExtent < VolumeEntry.FirstStagingExtent))
        {
            var first = run.FirstExtent * _old.Geometry.ExtentBytes / Geometry.ExtentBytes;
            var end = Geometry.ExtentsOf(Math.Min(old.SizeBytes, run.EndExtent * _old.Geometry.ExtentBytes));
            if (extents is [.., var last] && last.End >= first)
            {
                extents[^1] = (last.First, end);
            }
            else
            {
                extents.Add((first, end));
            }
        }

        var allocator = new Allocator(pool);
        if (extents.Sum(range => range.End - range.First) > allocator.AvailableExtents(old.Scheme))
        {
            return false;
        }

        extents.ForEach(range => allocator.Reserve(pool.Volumes[old.Id], (int)range.First, (int)range.End));
        return true;
    }

    private int KeptSlabs(PoolDisk disk) => (int)Math.Min(disk.Geometry.SlabCount, Math.Max(
        _old.SlabsThroughLastUsed(disk) + DiskGeometry.FewestSlabs,
        disk.Geometry.SlabsBefore(disk.Source!.SizeBytes / KeptShare, _old.Geometry)));

    private long EndOfOldSlabs(PoolDisk disk) => disk.Geometry.SlabsOffsetBytes + (Confined[disk].SlabCount * _old.Geometry.SlabBytes);
}
