using Motley.Layouts;
using Motley.Membership;
using Motley.Metadata;

namespace Motley.Placement;

/// <summary>
/// What a pool lacks of one that was made afresh on the same disks. It is worked out from the metadata alone, and changes nothing.
/// <code>
///   sparse groups   are emptied into others first, as a <see cref="CompactionPlan"/> says
///   misfits         groups that their volume's scheme does not have: all must be made anew
///   narrow groups   spend more on redundancy than the disks need: the fewest that win the capacity back are made anew
///   surplus         slabs that a disk has beyond its share: they go to other disks, one by one
/// </code>
/// Making a group anew writes all of it, and moving a slab only that slab. So no group is widened for what moving slabs can gain.
/// </summary>
internal sealed class BalancePlan
{
    /// <summary>The share of the capacity that is not worth widening groups for.</summary>
    public const double WideningTolerance = 0.01;

    /// <summary>The share of the capacity that an even load is worth.</summary>
    private const double EvennessTolerance = 0.003;

    private readonly PoolMetadata _metadata;
    private readonly Func<VolumeEntry, Scheme> _schemeOf;
    private readonly Func<Group, int> _extentsIn;
    private readonly Dictionary<PoolDisk, int> _slabs;
    private readonly Dictionary<PoolDisk, double> _free;
    private readonly Dictionary<Scheme, FreeSpaceView> _empty;
    private readonly Dictionary<Scheme, GroupShape> _bestShapes;

    /// <param name="metadata">The pool.</param>
    /// <param name="schemeOf">The volumes' schemes, if they are to be other than they are.</param>
    /// <param name="moreSlabs">What each disk is about to gain.</param>
    /// <param name="compaction">One that is to be taken as done.</param>
    /// <param name="mayMove">The volumes to plan for, if not all.</param>
    public BalancePlan(
        PoolMetadata metadata,
        Func<VolumeEntry, Scheme>? schemeOf = null,
        Func<PoolDisk, int>? moreSlabs = null,
        CompactionPlan? compaction = null,
        Func<VolumeEntry, bool>? mayMove = null)
    {
        (_metadata, _schemeOf) = (metadata, schemeOf ?? (volume => volume.Scheme));
        _extentsIn = group => compaction?.ExtentsIn(group) ?? group.UsedSlots.SetCount;
        var freed = compaction?.FreedSlabs ?? [];
        _slabs = metadata.DisksForData.ToDictionary(
            disk => disk, disk => metadata.SlabsAboveReserve(disk) + (moreSlabs?.Invoke(disk) ?? 0) + freed.GetValueOrDefault(disk));
        _free = _slabs.ToDictionary(disk => disk.Key, disk => (double)disk.Value);
        var sound = metadata.Groups.Values
            .Where(group => mayMove?.Invoke(group.Volume) != false && _extentsIn(group) > 0 && Allocator.IsSound(group)).ToList();
        _empty = metadata.Volumes.Values.Select(_schemeOf).Distinct().ToDictionary(
            scheme => scheme, scheme => new FreeSpaceView(metadata, scheme, _slabs.Keys, disk => disk.Geometry.SlabCount));
        _bestShapes = _empty.ToDictionary(empty => empty.Key, empty => empty.Key.Layouts
            .Where(layout => layout.Width <= Math.Max(empty.Key.MinWidth, empty.Value.Domains))
            .Select(metadata.ShapeOf).MaxBy(EfficiencyOf)!);
        var isPlacedByLoad = PlacedByLoad(metadata);
        Misfits = sound.FindAll(IsMisfit);
        Movable = sound.FindAll(group => !isPlacedByLoad(group) || group.IsCrowded || IsMisfit(group));
        foreach (var slab in Movable.SelectMany(group => group.Slabs))
        {
            _slabs[slab.Disk]++;
        }
    }

    public List<Group> Misfits { get; }

    /// <summary>The groups that may change disks.</summary>
    public List<Group> Movable { get; }

    /// <summary>The data that a layout gets out of a slab.</summary>
    public static double EfficiencyOf(GroupShape shape) => (double)shape.Extents / shape.Layout.Width;

    /// <summary>Tells the groups that a volume's load was given fast disks for. Gaining space must not undo that.</summary>
    public static Func<Group, bool> PlacedByLoad(PoolMetadata metadata)
    {
        var fastIops = 4 * metadata.DisksForData.Select(disk => disk.Iops).DefaultIfEmpty().Min();
        return group => group.Volume.Demand != default && group.Slabs.All(slab => slab.Disk.Iops >= fastIops);
    }

    /// <summary>The groups to widen, the narrowest first, so that no scheme is short of more than a share of its capacity.</summary>
    public List<Group> NarrowGroups(double tolerance)
    {
        var narrow =
            WorthWidening(Movable.Except(Misfits).Where(group => EfficiencyOf(group.Shape) < EfficiencyOf(BestShape(group.Volume))))
            .OrderBy(group => (EfficiencyOf(group.Shape) / EfficiencyOf(BestShape(group.Volume)), group.Volume.Id, group.ShuffleKey))
            .ToList();
        var isEnough = narrow.Count == 0 ? null : IsNear(SpreadAfter([.. Misfits, .. narrow]).FreeSlabs(), tolerance);
        var (low, high) = (0, narrow.Count);
        for (var count = 0; high - low > narrow.Count / 64; count = (low + high) / 2)
        {
            (low, high) = isEnough!(SpreadAfter([.. Misfits, .. narrow[..count]]).FreeSlabs()) ? (low, count) : (count + 1, high);
        }

        return [.. WorthWidening(narrow[..high])];
    }

    /// <summary>How many slabs each disk should give up, or if negative take. All are zero if that would gain next to nothing.</summary>
    /// <param name="forRoom">Room is all that counts, and any gain is worth it.</param>
    public Dictionary<PoolDisk, double> Surplus(bool forRoom)
    {
        var spread = new FillModel(_slabs, Movable.Select(group => group.Layout));
        var target = forRoom ? spread.FreeSlabs() : Target(spread);
        var isWorthIt = forRoom || IsWorthReaching(target);
        return _free.ToDictionary(disk => disk.Key, disk => isWorthIt ? target[disk.Key] - disk.Value : 0);
    }

    /// <summary>Whether moving slabs would gain room, and not only even out the load.</summary>
    public bool GainsByLevelling() =>
        !IsNear(Target(new FillModel(_slabs, Movable.Select(group => group.Layout))), EvennessTolerance)(_free);

    /// <summary>The extents that a scheme lacks, if its misfits are to be made anew.</summary>
    public long ShortExtents(Scheme scheme)
    {
        var own = Misfits.FindAll(group => _schemeOf(group.Volume) == scheme);
        var needed = own.Sum(group => (long)_extentsIn(group));
        return Math.Max(0, needed - ExtentsOf(scheme, SpreadWithout(own).FreeSlabs()));
    }

    /// <summary>The free slabs of each disk once all is done.</summary>
    public Func<PoolDisk, int> Forecast()
    {
        var leaving = Misfits.Concat(NarrowGroups(WideningTolerance)).ToList();
        var target = Target(SpreadAfter(leaving));
        return Whole(leaving.Count > 0 || IsWorthReaching(target) || Movable.Exists(group => group.IsCrowded) ? target : _free)
            .GetValueOrDefault;
    }

    /// <summary>Rounds, and keeps the total.</summary>
    private static Dictionary<PoolDisk, int> Whole(Dictionary<PoolDisk, double> slabs)
    {
        var owed = 0.001;
        return slabs.ToDictionary(disk => disk.Key, disk =>
        {
            var whole = (int)Math.Floor(owed += disk.Value);
            owed -= whole;
            return whole;
        });
    }

    /// <summary>A group with more members than there are domains cannot be parted by moving slabs.</summary>
    private bool IsMisfit(Group group)
    {
        var (scheme, domains) = (_schemeOf(group.Volume), _empty[_schemeOf(group.Volume)].Domains);
        return domains >= scheme.MinWidth && (!scheme.Has(group.Layout) || (group.Layout.Width > domains && group.IsCrowded));
    }

    private long ExtentsOf(Scheme scheme, Dictionary<PoolDisk, double> free) =>
        new FreeSpaceView(_metadata, scheme, free.Keys, Whole(free).GetValueOrDefault).Extents;

    private FillModel SpreadWithout(IEnumerable<Group> groups) => new(_slabs, Movable.Except(groups).Select(group => group.Layout));

    /// <summary>With some groups made anew, in what room the others can leave.</summary>
    private FillModel SpreadAfter(List<Group> leaving)
    {
        var free = Whole(SpreadWithout(leaving).FreeSlabs());
        List<Layout> layouts = [.. Movable.Except(leaving).Select(group => group.Layout)];
        foreach (var groups in leaving.GroupBy(group => group.Volume))
        {
            var freeSpace = new FreeSpaceView(_metadata, _schemeOf(groups.Key), _slabs.Keys, disk => free[disk]) { IgnoresPairs = true };
            var extents = groups.Sum(group => (long)_extentsIn(group));
            foreach (var (layout, disks) in freeSpace.Groups().TakeWhile(_ => extents > 0))
            {
                extents -= _metadata.ShapeOf(layout).Extents;
                Array.ForEach(disks, disk => free[disk]--);
                layouts.Add(layout);
            }

            // What has no room stays as it is.
            layouts.AddRange(groups.TakeWhile(group => (extents -= _extentsIn(group)) >= 0).Select(group => group.Layout));
        }

        return new FillModel(_slabs, layouts);
    }

    /// <summary>Tells whether some free slabs give every scheme in use as much as the best do, but for a share of its capacity.</summary>
    private Func<Dictionary<PoolDisk, double>, bool> IsNear(Dictionary<PoolDisk, double> best, double tolerance)
    {
        var least = _empty.ToDictionary(empty => empty.Key, empty => ExtentsOf(empty.Key, best) - (tolerance * empty.Value.Extents));
        return free => least.All(scheme => ExtentsOf(scheme.Key, free) >= scheme.Value);
    }

    private Dictionary<PoolDisk, double> Target(FillModel spread) => spread.Evenest(IsNear(spread.FreeSlabs(), EvennessTolerance));

    /// <summary>A fresh pool's disks differ by a few slabs too.</summary>
    private bool IsWorthReaching(Dictionary<PoolDisk, double> target) => !IsNear(target, WideningTolerance + EvennessTolerance)(_free)
        || _free.Any(disk => disk.Value < 0
            || Math.Abs(target[disk.Key] - disk.Value) > Math.Max(BestFit.LeewaySlabs + 1, disk.Key.Geometry.SlabCount / 50.0));

    private GroupShape BestShape(VolumeEntry volume) => _bestShapes[_schemeOf(volume)];

    /// <summary>A volume's last new group may be mostly empty, and then cost more than the others gain.</summary>
    private IEnumerable<Group> WorthWidening(IEnumerable<Group> groups) => groups.GroupBy(group => group.Volume)
        .Where(own => own.Sum(group => group.Layout.Width) > BestShape(own.Key).Layout.Width
            * Math.Ceiling(own.Sum(group => (double)_extentsIn(group)) / BestShape(own.Key).Extents))
        .SelectMany(own => own);
}
