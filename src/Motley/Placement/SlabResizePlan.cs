using Motley.Directories;
using Motley.Disks;
using Motley.Format;
using Motley.Membership;

namespace Motley.Placement;

/// <summary>
/// The geometry that a pool should have once its disks have far outgrown its slabs or its directory areas: the one that a new pool on them
/// would get. It changes nothing.
/// <code>
///   now     | directory | log | slabs | . . . . . . . . . . . . . . . . . . . . . . . | directory |
///   after   | directory   | log | withheld |   slab   |   slab   |   slab   |     | directory     |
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

    private readonly PoolDirectory _old;

    private SlabResizePlan(PoolDirectory old, PoolGeometry geometry, Dictionary<Member, DiskGeometry> disks)
    {
        (_old, Geometry, Disks) = (old, geometry, disks);
        Confined = old.Disks.ToDictionary(disk => disk, disk => disk.Geometry with { SlabCount = KeptSlabs(disk) });
    }

    public PoolGeometry Geometry { get; }

    /// <summary>What each disk will be.</summary>
    public Dictionary<Member, DiskGeometry> Disks { get; }

    /// <summary>What each disk is to the old pool meanwhile.</summary>
    public Dictionary<Member, DiskGeometry> Confined { get; }

    /// <summary>Null if the pool can use all its space as it is, or some disk is away, leaving or too small for larger slabs.</summary>
    public static SlabResizePlan? For(PoolDirectory directory)
    {
        if (directory.Geometry.IsBare || !directory.Disks.All(disk => disk.TakesData && !disk.IsShortened))
        {
            return null;
        }

        long[] sizes = [.. directory.Disks.Select(disk => disk.Source!.SizeBytes)];
        var geometry = PoolGeometry.For(sizes, directory.Geometry.UnitBytes);
        var slabs = directory.Disks.Sum(directory.PossibleSlabs);
        var areSlabsTooSmall = slabs > directory.Placement.MostSlabs && geometry.PayloadBytes > directory.Geometry.PayloadBytes;
        if (!areSlabsTooSmall && slabs <= directory.RoomForSlabs(directory.Disks, 0))
        {
            return null;
        }

        if (geometry.PayloadBytes < directory.Geometry.PayloadBytes)
        {
            geometry = directory.Geometry;
        }

        var directoryBytes = geometry.LargestDirectoryBytes(sizes.Sum() / geometry.SlabBytes, sizes.Length);
        var disks = directory.Disks.ToDictionary(disk => disk, disk => DiskGeometry.For(disk.Source!.SizeBytes, geometry, directoryBytes));
        if (disks.Values.Any(disk => disk.SlabCount < FewestSlabs))
        {
            return null;
        }

        // The switch writes the directory at the far end while the old slabs are still needed.
        var plan = new SlabResizePlan(directory, geometry, disks);
        return disks.All(disk => disk.Value.DirectoryOffsetBytes(2) >= plan.EndOfOldSlabs(disk.Key)) ? plan : null;
    }

    /// <summary>The new pool, with a place for every extent that has one in the old, or null if they do not fit beside it.</summary>
    /// <param name="vitals">For its members.</param>
    /// <param name="diskOf">What each of them is to use.</param>
    public PoolDirectory? Design(Vitals vitals, Func<Member, IDisk> diskOf)
    {
        var members = _old.Disks.Select(disk => new Member(disk.Record with { Geometry = Disks[disk] }, diskOf(disk), vitals));
        var pool = new PoolDirectory(_old.Id, _old.Name, Geometry, members, _old.Generation, _old.NextId)
        {
            Features = _old.Features,
            Placement = _old.Placement,
        };
        foreach (var disk in _old.Disks)
        {
            Withhold(pool, pool.Disk(disk.Index), 0, Math.Max(EndOfOldSlabs(disk), Disks[disk].SlabsOffsetBytes + 1));
            Withhold(pool, pool.Disk(disk.Index), disk.Geometry.DirectoryOffsetBytes(2), disk.SizeBytes);
        }

        return _old.Volumes.Values.OrderByDescending(volume => volume.Scheme.MinWidth).All(volume => TryPlace(volume, pool)) ? pool : null;
    }

    /// <summary>The new pool as it would be after the switch, or null if there is no way to it.</summary>
    public PoolDirectory? Forecast(Vitals vitals) => Design(vitals, disk => disk)?.Sketch();

    private void Withhold(PoolDirectory pool, Member disk, long startBytes, long endBytes)
    {
        var last = Math.Min(disk.Geometry.SlabCount - 1, disk.Geometry.SlabsBefore(endBytes - 1, Geometry));
        for (var slab = (int)Math.Max(0, disk.Geometry.SlabsBefore(startBytes, Geometry)); slab <= last; slab++)
        {
            pool.Withhold(disk, slab);
        }
    }

    private bool TryPlace(VolumeEntry old, PoolDirectory pool)
    {
        pool.Apply(new Change.AddVolume(old.Id, old.Name, old.Scheme, old.IsThin, old.Pattern));
        pool.Apply(new Change.SetSize(old.Id, old.SizeBytes));
        pool.Apply(new Change.SetDemand(old.Id, old.Demand));

        List<(long First, long End)> extents = [];
        foreach (var run in old.Extents.Runs.TakeWhile(run => run.FirstExtent < VolumeEntry.FirstStagedExtent))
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

    private int KeptSlabs(Member disk) => (int)Math.Min(disk.Geometry.SlabCount, Math.Max(
        _old.SlabsThroughLastUsed(disk) + DiskGeometry.FewestSlabs,
        disk.Geometry.SlabsBefore(disk.Source!.SizeBytes / KeptShare, _old.Geometry)));

    private long EndOfOldSlabs(Member disk) => disk.Geometry.SlabsOffsetBytes + (Confined[disk].SlabCount * _old.Geometry.SlabBytes);
}
