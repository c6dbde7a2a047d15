using Motley.Layouts;
using Motley.Membership;
using Motley.Metadata;

namespace Motley.Placement;

/// <summary>
/// Chooses the disks of a volume that has an expected load, by <see cref="Packing"/> on load and space. The volume's load is split evenly
/// among its groups, and each group's among its members.
/// </summary>
internal sealed class Distributor(PoolMetadata metadata, VolumeEntry volume)
{
    /// <summary>A load that leaves every disk less busy than this is no reason to give up capacity.</summary>
    private const double EasyLoad = 0.5;

    private readonly PoolDisk[] _disks = [.. metadata.DisksForData];
    private readonly DiskLoads _loads = DiskLoads.Expected(metadata);

    /// <summary>Yields groups for as long as the rest of the extents would still fit, and none if any placement would do.</summary>
    /// <param name="extents">How many are to be placed.</param>
    public IEnumerable<(Layout Layout, PoolDisk[] Disks)> Groups(long extents)
    {
        var (demand, strategy) = (volume.DemandPerExtent * extents, metadata.Placement.Strategy);
        var peaks = volume.Scheme.Layouts.Where(layout => layout.Width <= _disks.Length).Distinct()
            .ToDictionary(layout => layout, layout => LeastPeak(layout, demand, extents));
        var enough = Math.Max(EasyLoad, 1.1 * peaks.Values.DefaultIfEmpty().Min());
        if (peaks.Keys.LastOrDefault(layout => peaks[layout] <= enough) is not { } chosen || (strategy == default && IsEasy(demand)))
        {
            yield break;
        }

        var packing = new Packing(
            strategy,
            [.. _disks.Select(disk => disk.Iops)],
            [.. _disks.Select(disk => (double)disk.Geometry.UsableSlabs)],
            new Random((int)volume.Id));
        foreach (var (bin, disk) in _disks.Index())
        {
            packing.Add(bin, _loads[disk] * disk.Iops, metadata.UsedSlabs(disk));
        }

        var held = metadata.ShapeOf(chosen).Extents;
        while (extents > 0 && Choose(packing, chosen, volume.DemandPerExtent * Math.Min(held, extents)) is { } disks
            && new FreeSpaceView(metadata, volume.Scheme, _disks, disk => metadata.FreeSlabs(disk) - (disks.Contains(disk) ? 1 : 0))
                .Extents >= (extents -= held))
        {
            yield return (chosen, disks);
        }
    }

    /// <summary>Whether the disks could bear the demand in proportion to their size, or evenly.</summary>
    private bool IsEasy(Demand demand)
    {
        var (accesses, slabs) =
            (volume.Scheme.Layouts.Max(layout => DiskLoads.AccessesOf(layout, demand)), _disks.Sum(disk => disk.Geometry.SlabCount));
        return Array.TrueForAll(_disks, disk =>
            _loads[disk] + (accesses * Math.Max(1.0 / _disks.Length, (double)disk.Geometry.SlabCount / slabs) / disk.Iops) <= EasyLoad);
    }

    /// <summary>
    /// The load of the busiest disk, at best, with groups of one layout. A disk can have one member of each, while it has room.
    /// </summary>
    private double LeastPeak(Layout layout, Demand demand, long extents)
    {
        var accesses = DiskLoads.AccessesOf(layout, demand);
        var groups = Math.Ceiling((double)extents / metadata.ShapeOf(layout).Extents);
        var (low, high) = (0.0, 1e9);
        while (high - low > 0.001 * Math.Max(1, high))
        {
            var peak = (low + high) / 2;
            var members = _disks.GroupBy(disk => disk.Domain).Sum(domain => Math.Min(1, domain.Sum(disk =>
                Math.Min(metadata.FreeSlabs(disk) / groups, Math.Max(0, peak - _loads[disk]) * disk.Iops * layout.Width / accesses))));
            (low, high) = members >= layout.Width ? (low, peak) : (peak, high);
        }

        return high;
    }

    private PoolDisk[]? Choose(Packing packing, Layout layout, Demand demand)
    {
        var (accesses, chosen) = (DiskLoads.AccessesOf(layout, demand) / layout.Width, new List<PoolDisk>());
        while (chosen.Count < layout.Width)
        {
            int[] bins = [.. Enumerable.Range(0, _disks.Length).Where(bin => metadata.FreeSlabs(_disks[bin]) > 0
                && !chosen.Exists(other => layout.Tolerance > 0 ? other.Domain == _disks[bin].Domain : other == _disks[bin]))];
            if (bins.Length == 0)
            {
                return null;
            }

            var best = packing.Choose(bins, accesses, size: 1);
            packing.Add(best, accesses, size: 1);
            chosen.Add(_disks[best]);
        }

        return [.. chosen];
    }
}
