using Motley.Membership;
using Motley.Metadata;

namespace Motley.Placement;

/// <summary>A group to be emptied, and the free slots that are meant for its extents.</summary>
internal sealed record Merge(Group Source, PlacementConstraint Constraint);

/// <summary>
/// Which groups can be emptied into the free slots of others. Trims, shrinking and moves free single slots, but a group gives its slabs
/// back only with its last extent. This is worked out from the metadata alone, and changes nothing.
/// <code>
///   before   [#...] [.#..] [##.#] [#.##]      The sparsest groups go to the fullest. No group is made, so it works
///   after     free   free  [####] [####]      in a full pool, and no more is copied than the room that is gained.
/// </code>
/// An extent goes only to a group of its own volume that protects it as well, and that is as fast as its load was given. A group is left
/// alone while a disk of its may return: writing to it would make useless what that disk holds.
/// </summary>
internal sealed class CompactionPlan
{
    private readonly PoolMetadata _metadata;
    private readonly Func<PoolDisk, bool> _mustEmpty;
    private readonly Dictionary<Group, int> _extents = [];

    /// <param name="metadata">The pool.</param>
    /// <param name="mustEmpty">Disks that are not waited for, beside those that the pool has given up.</param>
    /// <param name="takesPart">Whether a group may give or take extents, if not all may.</param>
    public CompactionPlan(PoolMetadata metadata, Func<PoolDisk, bool>? mustEmpty = null, Func<Group, bool>? takesPart = null)
    {
        _metadata = metadata;
        _mustEmpty = disk => disk.IsDispensable || mustEmpty?.Invoke(disk) == true;
        var isPlacedByLoad = BalancePlan.PlacedByLoad(metadata);
        var peers = metadata.Groups.Values.Where(group => FreeSlots(group) > 0 && MayChange(group) && takesPart?.Invoke(group) != false)
            .GroupBy(group =>
                (group.Volume, group.Margin, group.DomainMargin, group.Volume.Scheme.Has(group.Layout), isPlacedByLoad(group)));
        Merges = [.. peers.SelectMany(groups => Pack([.. groups.OrderBy(Rank)])).OrderBy(merge => Rank(merge.Source))];
    }

    /// <summary>The most useful first. Any first part of them can be done without the rest.</summary>
    public List<Merge> Merges { get; }

    /// <summary>The slabs that each disk gets back.</summary>
    public Dictionary<PoolDisk, int> FreedSlabs => Merges.SelectMany(merge => merge.Source.Slabs).CountBy(slab => slab.Disk).ToDictionary();

    /// <summary>What a group holds when all is done.</summary>
    public int ExtentsIn(Group group) => _extents.GetValueOrDefault(group, group.UsedSlots.SetCount);

    /// <summary>The extents that a new volume could have when all is done.</summary>
    public long ExtentsAfterwards(Scheme scheme)
    {
        var freed = FreedSlabs;
        return new FreeSpaceView(_metadata, scheme, _metadata.DisksForData, FreeSlabs).Extents;

        int FreeSlabs(PoolDisk disk) => _metadata.SlabsAboveReserve(disk) + freed.GetValueOrDefault(disk);
    }

    private int FreeSlots(Group group) => group.Shape.Extents - ExtentsIn(group);

    private bool MayChange(Group group) => group.IsWritable && !group.IsStaging && !group.Volume.HasLostWrites
        && (!group.Volume.IsConverting || group.Volume.Scheme.Has(group.Layout))
        && (group.AbsentMembers.IsEmpty || (group.AbsentMembers - group.MembersWhere(_mustEmpty)).IsEmpty);

    /// <summary>Groups that would have to move anyway come first, and then those that free a slab for the least copying.</summary>
    private (bool Stays, double ExtentsPerSlab, long Id) Rank(Group group) =>
        (group.MembersWhere(_mustEmpty).IsEmpty, (double)group.UsedSlots.SetCount / group.Layout.Width, group.Id);

    private List<Merge> Pack(List<Group> ranked)
    {
        var room = ranked.Sum(group => (long)Offered(group));
        List<Group> sources = [];
        Stack<Group> targets = [];
        foreach (var group in ranked)
        {
            if (room - Offered(group) >= ExtentsIn(group))
            {
                room -= Offered(group) + ExtentsIn(group);
                sources.Add(group);
            }
            else if (Offered(group) > 0)
            {
                targets.Push(group);
            }
        }

        return sources.ConvertAll(source => new Merge(source, PlacementConstraint.ForCompacting(source, Deal(source, targets), MayChange)));

        int Offered(Group group) => group.IsEmptying ? 0 : FreeSlots(group);
    }

    /// <summary>Gives a group's extents to the targets on top, and returns those.</summary>
    private List<Group> Deal(Group source, Stack<Group> targets)
    {
        List<Group> chosen = [];
        while (ExtentsIn(source) > 0)
        {
            var target = targets.Peek();
            var count = Math.Min(ExtentsIn(source), FreeSlots(target));
            (_extents[source], _extents[target]) = (ExtentsIn(source) - count, ExtentsIn(target) + count);
            chosen.Add(FreeSlots(target) == 0 ? targets.Pop() : target);
        }

        return chosen;
    }
}
