using Motley.Layouts;
using Motley.Membership;
using Motley.Metadata;
using Motley.Placement;

namespace Motley.Jobs.Reshaping;

/// <summary>
/// One round of the tuner's work, by the loads that the heat of the extents gives at the peak rate. The *price* of a place is how much a
/// request there adds to the sum of the squares of the loads: high on a disk that is busy or slow.
/// <code>
///   promote   hot extents go to a group, old or new, whose price is under half of theirs
///   demote    if no such group has room, its extents that are a quarter as hot leave it
///   evict     if there is no such group, others leave the disks on which it could be made
/// </code>
/// The half and the quarter are what keep data from going back and forth.
/// </summary>
internal sealed class TieringPlanner
{
    private const int MostExtents = 512;
    private const int MostEvictions = 8;

    /// <summary>A disk that is never busier than this is not overloaded.</summary>
    private const double BusyLoad = 0.15;

    /// <summary>New groups leave at least this share of the pool free.</summary>
    private const double LeastFreeShare = 0.02;

    private readonly PoolMetadata _metadata;
    private readonly DiskLoads _loads;
    private readonly double _ratePerHeat;
    private readonly Dictionary<Group, double> _heat = [];
    private readonly List<(Group Group, int Slot, int Extent, Demand Demand)> _hot = [];

    public TieringPlanner(PoolMetadata metadata, LoadMonitor monitor)
    {
        (_metadata, _loads) = (metadata, new DiskLoads(metadata.DisksForData));
        _ratePerHeat = monitor.PeakRate / Math.Max(1, monitor.TotalHeat);

        // Twice the mean, and more than chance explains.
        var least = Math.Max(2 * monitor.MeanHeat, monitor.MeanHeat + (4 * Math.Sqrt(monitor.MeanHeat)) + 4);
        Dictionary<Group, Demand> striped = [];
        foreach (var (group, slot, extent, count) in metadata.Volumes.Values.SelectMany(WarmExtents))
        {
            _heat[group] = _heat.GetValueOrDefault(group) + (count.Total * _ratePerHeat);
            striped[group] = striped.GetValueOrDefault(group) + (group.Layout.IsUnstriped ? default : count);
            _loads.Add(group.Layout.IsUnstriped ? DiskLoads.AccessesOf(group, slot, count) : [], _ratePerHeat);
            if (count.Total >= least)
            {
                _hot.Add((group, slot, extent, count * _ratePerHeat));
            }
        }

        striped.ToList().ForEach(group => _loads.Add(DiskLoads.AccessesOf(group.Key, group.Value), _ratePerHeat));
        HighestLoad = _loads.Highest;
        IsWanted = _hot.Count > 0 && HighestLoad > Math.Max(BusyLoad, 1.2 * _loads.Mean);
    }

    public double HighestLoad { get; }

    /// <summary>Some disk is overloaded, and some extents are hot.</summary>
    public bool IsWanted { get; }

    private bool HasRoom =>
        _metadata.DisksForData.Sum(_metadata.FreeSlabs) > LeastFreeShare * _metadata.Disks.Sum(disk => disk.Geometry.SlabCount);

    /// <summary>Each move is worked out when the last has been made.</summary>
    public IEnumerable<(Group Source, List<int> Extents, PlacementConstraint Constraint)> Moves()
    {
        var sources = _hot.OrderByDescending(hot => Price(DiskLoads.AccessesOf(hot.Group, hot.Slot, hot.Demand))).Take(MostExtents)
            .GroupBy(hot => hot.Group).Select(hot => hot.ToList()).ToList();
        var hasMoved = false;
        foreach (var hot in sources.Where(hot => !hot[0].Group.IsDropped))
        {
            if (Promotion(hot) is { } move)
            {
                hasMoved = true;
                yield return move;
            }
        }

        if (!(hasMoved || sources[0][0].Group.IsDropped))
        {
            foreach (var move in MakeRoom(sources[0][0], sources.Sum(hot => hot.Count)))
            {
                yield return move;
            }
        }
    }

    private static IEnumerable<int> ExtentsOf(Group group) => group.Volume.ExtentsIn(group);

    private IEnumerable<(Group Group, int Slot, int Extent, Demand Count)> WarmExtents(VolumeEntry volume) =>
        from warm in volume.Heat.All
        let place = volume.Locate((long)warm.Extent * _metadata.Geometry.ExtentBlocks, 1)
        where place.Group is not null
        select (place.Group, place.Group!.Shape.SlotOf(place.GroupBlock), warm.Extent, warm.Count);

    /// <summary>An idle disk has a price too, or all idle disks would be alike.</summary>
    private double Price((PoolDisk Disk, double Accesses)[] accesses, bool areNew = false) =>
        accesses.Sum(at => (_loads[at.Disk] + 0.01 + (areNew ? at.Accesses / at.Disk.Iops : 0)) * at.Accesses / at.Disk.Iops);

    /// <summary>On the disks with the lowest prices, and as wide as is not much dearer.</summary>
    private (Layout Layout, PoolDisk[] Disks, double Price)? BestNewGroup(Scheme scheme, Demand demand, IEnumerable<PoolDisk> disks)
    {
        PoolDisk[] cheapest = [.. disks.OrderBy(disk => Price([(disk, 1)]))
            .DistinctBy(disk => scheme.FailuresTolerated > 0 ? disk.Domain : ("", disk.Index))];
        var choices = scheme.Layouts.Where(layout => layout.Width <= cheapest.Length)
            .Select(layout => (layout, cheapest[..layout.Width],
                Price: Price(DiskLoads.AccessesOf(layout, cheapest[..layout.Width], demand), areNew: true)))
            .ToList();
        return choices.Count == 0 ? null : choices.FindLast(choice => choice.Price <= 2 * choices.Min(other => other.Price));
    }

    private (Group, List<int>, PlacementConstraint)? Promotion(List<(Group Group, int Slot, int Extent, Demand Demand)> hot)
    {
        var (source, volume) = (hot[0].Group, hot[0].Group.Volume);
        var most = Price(DiskLoads.AccessesOf(source, hot[0].Slot, hot[0].Demand)) / 2;
        var old = volume.GroupsWithRoom.Where(group => Allocator.IsSound(group) && volume.Scheme.Has(group.Layout))
            .Select(group => (Group: group, Price: Price(DiskLoads.AccessesOf(group, hot[0].Demand), areNew: true)))
            .Where(choice => choice.Price < most).DefaultIfEmpty().MinBy(choice => choice.Price);
        var fresh =
            BestNewGroup(volume.Scheme, hot[0].Demand, _metadata.DisksForData.Where(disk => HasRoom && _metadata.FreeSlabs(disk) > 0));
        if (old.Group is { } group && !(fresh?.Price < old.Price / 2))
        {
            return Move(group.Layout, [.. group.Slabs.Select(slab => slab.Disk)], group.Shape.Extents - group.UsedSlots.SetCount,
                new(null, other => other == group, _ => 0));
        }

        var newest = _metadata.NextId;
        return fresh is var (layout, disks, price) && price < most
            ? Move(layout, disks, _metadata.ShapeOf(layout).Extents, new(new Scheme($"{layout}", Family.Of(layout)), other =>
                other.Id >= newest, disk => disks.Contains(disk) ? Math.Min(1, _metadata.FreeSlabs(disk)) : 0))
            : null;

        // It stops where the new place has become as dear as the old.
        (Group, List<int>, PlacementConstraint) Move(Layout layout, PoolDisk[] disks, int slots, PlacementConstraint constraint)
        {
            List<int> extents = [];
            foreach (var (_, slot, extent, demand) in hot.Take(slots))
            {
                var (before, after) = (DiskLoads.AccessesOf(source, slot, demand), DiskLoads.AccessesOf(layout, disks, demand));
                if (extents.Count == 0 || Price(after, areNew: true) < Price(before) / 2)
                {
                    _loads.Add(before, -1);
                    _loads.Add(after);
                    extents.Add(extent);
                }
            }

            extents.Sort();
            return (source, extents, constraint);
        }
    }

    private IEnumerable<(Group, List<int>, PlacementConstraint)> MakeRoom(
        (Group Group, int Slot, int Extent, Demand Demand) hottest, int extents)
    {
        var (volume, most) = (hottest.Group.Volume, Price(DiskLoads.AccessesOf(hottest.Group, hottest.Slot, hottest.Demand)) / 2);
        if (BestNewGroup(volume.Scheme, hottest.Demand, _metadata.DisksForData) is not var (_, best, price) || price >= most)
        {
            return [];
        }

        var (cool, full) = (hottest.Demand.Total / 4, best.Where(disk => _metadata.FreeSlabs(disk) == 0).ToHashSet());
        var rivals = _metadata.Groups.Values.Where(group => group.Slabs.Any(slab => full.Contains(slab.Disk)))
            .OrderBy(group => _heat.GetValueOrDefault(group) / group.UsedSlots.SetCount)
            .ToLookup(group => group.Slabs.All(slab => best.Contains(slab.Disk)));
        var demotions = rivals[true].Where(group => group.Volume == volume)
            .Select(group => Away(group, ExtentsOf(group).Where(extent => volume.Heat[extent].Total * _ratePerHeat < cool)));
        var evictions =
            rivals[true].Where(group => group.Volume != volume && _heat.GetValueOrDefault(group) < cool * group.UsedSlots.SetCount)
            .Concat(rivals[false]).Select(group => Away(group, ExtentsOf(group))).Take(MostEvictions);
        return demotions.Where(move => move.Extents.Count > 0).Concat(evictions)
            .TakeWhile(move => (extents -= move.Extents.Count) > -move.Extents.Count);

        (Group Group, List<int> Extents, PlacementConstraint Constraint) Away(Group group, IEnumerable<int> leaving) =>
            (group, [.. leaving], new PlacementConstraint(
            HasRoom ? group.Volume.Scheme : null,
            other => other.Volume.Scheme.Has(other.Layout) && !other.Slabs.Any(slab => best.Contains(slab.Disk)),
            disk => best.Contains(disk) ? 0 : _metadata.FreeSlabs(disk)));
    }
}
