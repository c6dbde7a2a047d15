using Motley.Membership;
using Motley.Metadata;
using Motley.Placement;

namespace Motley.Jobs.Reshaping;

/// <summary>
/// Chooses the moves of one balance or conversion. A conversion makes only its own volumes' groups anew: those that the new scheme does
/// not have, and those that it has but would make wider. It touches others only when it is short of room.
/// </summary>
internal sealed class ReshapePlanner(PoolMetadata metadata, JobKind kind, IMoveExecutor executor)
{
    /// <summary>The next group to empty is the one on the fullest disks among so many.</summary>
    private const int Lookahead = 64;

    private readonly HashSet<Group> _failed = [];
    private readonly Compaction _compaction = new(metadata, executor.EmptyAsync);

    /// <summary>The groups that are not yet as the job should leave them.</summary>
    public List<Group> Left => [.. metadata.Groups.Values.Where(group => kind == JobKind.Convert
        ? group.Volume.IsConverting && !group.Volume.Scheme.Has(group.Layout)
        : group.IsCrowded || !group.Volume.Scheme.Has(group.Layout))];

    /// <summary>
    /// Makes one plan and carries it out. Returns false if nothing is left that would help. A balance compacts first, which needs no
    /// room and makes some. Slabs move last, since those of a group that is then made anew would have moved for nothing.
    /// </summary>
    public async Task<bool> TryAdvanceAsync()
    {
        if (kind == JobKind.Balance && await TryCompactAsync(_compaction.Plan()))
        {
            return true;
        }

        var plan = new BalancePlan(metadata);
        if (plan.Misfits.FindAll(group => kind == JobKind.Balance || group.Volume.IsConverting) is [_, ..] misfits)
        {
            return await TryMakeAnewAsync(misfits, mustGain: false)
                || await TryMakeAnewAsync(new BalancePlan(metadata).NarrowGroups(tolerance: 0), mustGain: true);
        }

        if (kind == JobKind.Balance)
        {
            return plan.NarrowGroups(BalancePlan.WideningTolerance) is [_, ..] narrow
                ? await TryMakeAnewAsync(narrow, mustGain: true)
                : await TryLevelAsync(forRoom: false);
        }

        // However little of the pool the volume has, it is to take no more than its new scheme needs.
        return (OwnPlan().NarrowGroups(tolerance: 0) is [_, ..] own && await TryMakeAnewAsync(own, mustGain: true))
            || (OwnPlan() is var ownPlan && ownPlan.GainsByLevelling() && await TryLevelAsync(ownPlan, forRoom: false))
            || (metadata.DisksForData.Any(disk => metadata.SlabsAboveReserve(disk) < 0) && await TryLevelAsync(forRoom: false));
    }

    private BalancePlan OwnPlan() => new(metadata, mayMove: volume => volume.IsConverting);

    private Task<bool> TryCompactAsync(List<Merge> merges)
    {
        executor.Expect(merges.Select(merge => merge.Source));
        return _compaction.TryRunAsync(merges.TakeWhile(_ => !executor.IsInterrupted));
    }

    /// <summary>
    /// If the groups have no room to go to, it is won from sparse groups, gathered from the other disks, or at last borrowed from all.
    /// </summary>
    private async Task<bool> TryMakeAnewAsync(List<Group> groups, bool mustGain) =>
        await TryMigrateAsync(groups, mustGain, borrowsFromAll: false)
        || await TryCompactAsync(_compaction.PlanRound(least: 1))
        || await TryLevelAsync(forRoom: true)
        || await TryMigrateAsync(groups, mustGain, borrowsFromAll: true);

    /// <summary>
    /// A disk may borrow a slab from its reserve for as long as it is to get one back. Only an empty group gives any back, so one that
    /// was begun goes first, and none is begun after one that got stuck.
    /// </summary>
    private async Task<bool> TryMigrateAsync(List<Group> groups, bool mustGain, bool borrowsFromAll)
    {
        using var marks = new EmptyingMark(groups);
        executor.Expect(groups);
        var owed = groups.SelectMany(group => group.Slabs).CountBy(slab => slab.Disk).ToDictionary();
        var left = groups.OrderBy(group => (Fill: (double)group.UsedSlots.SetCount / group.Shape.Extents, group.Volume.Id)).Reverse()
            .ToList();
        var (hasMoved, isStuck) = (false, false);
        while (left.Count > 0 && !executor.IsInterrupted && !isStuck)
        {
            var group = Enumerable.Reverse(left[Math.Max(0, left.Count - Lookahead)..])
                .MinBy(group => group.Slabs.Min(slab => Math.Min(0, Room(slab.Disk))))!;
            var least = mustGain ? BalancePlan.EfficiencyOf(group.Shape) : 0;
            var constraint = new PlacementConstraint(
                group.Volume.Scheme.From(layout => BalancePlan.EfficiencyOf(metadata.ShapeOf(layout)) > least),
                other => other.Volume.Scheme.Has(other.Layout) && !other.IsCrowded && BalancePlan.EfficiencyOf(other.Shape) > least,
                disk => Room(disk) + (borrowsFromAll ? disk.Geometry.ReservedSlabs : Math.Min(1, owed.GetValueOrDefault(disk))));
            var moved = new Allocator(metadata).HasRoomFor(group, constraint) ? await executor.EmptyAsync(group, constraint) : 0;
            (hasMoved, isStuck) = (hasMoved || moved > 0, moved > 0 && !group.IsDropped);
            left.RemoveAt(left.LastIndexOf(group));
            group.Slabs.ToList().ForEach(slab => owed[slab.Disk]--);
        }

        return hasMoved;

        int Room(PoolDisk disk) => metadata.SlabsAboveReserve(disk);
    }

    private Task<bool> TryLevelAsync(bool forRoom) => TryLevelAsync(new BalancePlan(metadata), forRoom);

    private async Task<bool> TryLevelAsync(BalancePlan plan, bool forRoom)
    {
        var movable = executor.IsInterrupted ? [] : plan.Movable.Except(_failed).ToList();
        var tasks = new RebalancePlanner(metadata, movable, plan.Surplus(forRoom)).Tasks;
        await executor.RunTasksAsync(tasks);
        _failed.UnionWith(tasks.Where(task => task.HasFailed).Select(task => task.Group));
        return tasks.Count > 0;
    }
}
