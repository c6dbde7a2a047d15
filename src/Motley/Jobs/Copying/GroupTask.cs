using Motley.Layouts;
using Motley.Membership;
using Motley.Metadata;

namespace Motley.Jobs.Copying;

/// <summary>One pass over one group: to fill rebuild targets, to bring stale members up to date where they are, or only to check.</summary>
internal sealed class GroupTask(Group group)
{
    public Group Group => group;

    /// <summary>How many more disks the group could lose when this was planned.</summary>
    public int Margin { get; } = group.Margin;

    /// <summary>The members to read.</summary>
    public MemberSet Sources { get; set; }

    /// <summary>The stale members to mend in place.</summary>
    public MemberSet StaleMembers { get; init; }

    /// <summary>The members that go to other disks.</summary>
    public Dictionary<int, PoolDisk> Destinations { get; } = [];

    /// <summary>Their slabs there, once those are taken.</summary>
    public RebuildTarget[] RebuildTargets { get; private set; } = [];

    public bool IsCheck { get; init; }

    /// <summary>It is a check that marks as lost whatever it cannot recover.</summary>
    public bool GivesUp { get; init; }

    /// <summary>The targets that lack some cells, because those could not be recovered.</summary>
    public MemberSet Gaps { get; set; }

    /// <summary>Some part of it was not done.</summary>
    public bool HasFailed { get; set; }

    /// <summary>A disk had no room for its bytes, because it is a sparse file on a full file system.</summary>
    public PoolDisk? FullDisk { get; set; }

    public MemberSet Targets => StaleMembers | MemberSet.Of(Destinations.Keys);

    public IEnumerable<PoolDisk> TargetDisks =>
        StaleMembers.ToArray().Select(member => group.Slabs[member].Disk).Concat(Destinations.Values);

    public IEnumerable<PoolDisk> SourceDisks => Sources.ToArray().Select(member => group.Slabs[member].Disk);

    public bool IsStillWanted => !group.IsDropped && FullDisk is null && TargetDisks.All(disk => disk.InService);

    /// <summary>The cells of a stripe to work out: the targets', or for a check the redundancy, if all the data is at hand.</summary>
    public CellSet OutputsOf(int stripe, MemberSet targets) =>
        !IsCheck ? group.Shape.CellsOn(stripe, targets) : Sources.Count == group.Layout.Width ? group.Layout.Redundancy : CellSet.None;

    public PoolDisk DiskOf(int target) => Destinations.GetValueOrDefault(target) ?? group.Slabs[target].Disk;

    /// <summary>Where a cell of a target is to be written.</summary>
    public DiskAddress AddressOf(int row, int cell) => group.Shape.MemberOf(row, cell) is var target && StaleMembers.Contains(target)
        ? group.AddressOf(row, cell)
        : group.AddressOn(Array.Find(RebuildTargets, rebuildTarget => rebuildTarget.Member == target), row, cell);

    /// <param name="metadata">Where they are marked as used.</param>
    /// <param name="lastSlabs">Where the search for a free slab got to on each disk.</param>
    public void TakeSlabs(PoolMetadata metadata, Dictionary<PoolDisk, int> lastSlabs)
    {
        RebuildTargets = [.. Destinations.Select(move => new RebuildTarget(move.Key, metadata.NewSlab(
            move.Value,
            lastSlabs[move.Value] = metadata.NextFreeSlab(move.Value, lastSlabs.GetValueOrDefault(move.Value)),
            group.Layout)))];
        Array.ForEach(RebuildTargets, rebuildTarget => metadata.Take(rebuildTarget.Slab, group));
    }

    public void ReleaseSlabs(PoolMetadata metadata)
    {
        Array.ForEach(RebuildTargets, rebuildTarget => metadata.Release(rebuildTarget.Slab));
        (RebuildTargets, group.RebuildTargets) = ([], RebuildTargets.Length > 0 ? [] : group.RebuildTargets);
    }
}
