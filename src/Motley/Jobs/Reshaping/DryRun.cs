using Motley.Jobs.Copying;
using Motley.Jobs.Repair;
using Motley.Membership;
using Motley.Metadata;
using Motley.Placement;

namespace Motley.Jobs.Reshaping;

/// <summary>
/// Makes a job's moves in a clone of the metadata, and none on the disks. In a nearly full pool the order of the moves decides whether
/// the job can end, and no estimate tells that as well as trying does.
/// </summary>
internal sealed class DryRun(PoolMetadata clone) : IMoveExecutor
{
    public bool IsInterrupted => false;

    public MoveTraffic Traffic { get; } = new(clone.Geometry.PayloadBytes);

    /// <summary>A clone of a pool with all its sparse groups compacted.</summary>
    /// <param name="metadata">The pool.</param>
    /// <param name="mustEmpty">Disks that are not waited for.</param>
    public static async Task<PoolMetadata> CompactedAsync(PoolMetadata metadata, Func<PoolDisk, bool> mustEmpty)
    {
        var clone = metadata.Clone();
        var compaction = new Compaction(clone, new DryRun(clone).EmptyAsync);
        await compaction.TryRunAsync(compaction.Plan(mustEmpty));
        return clone;
    }

    /// <summary>Empties the disks that are out of service or leaving, as a rebuild would.</summary>
    public async Task RepairAsync()
    {
        var compaction = new Compaction(clone, EmptyAsync);
        for (var hasMoved = true; hasMoved;)
        {
            var plan = new RepairPlan(new RepairInput(clone, MustEmpty));
            await RunTasksAsync(plan.Tasks);
            hasMoved = plan.Tasks.Count > 0 || await compaction.TryRunAsync(plan.MergesOf(compaction, MustEmpty));
            if (hasMoved)
            {
                continue;
            }

            using var marks = new EmptyingMark(plan.Narrowings);
            foreach (var group in plan.Narrowings)
            {
                hasMoved |= await EmptyAsync(group, PlacementConstraint.ForNarrowing(clone, group)) > 0;
            }
        }

        static bool MustEmpty(PoolDisk disk) => !disk.TakesData;
    }

    /// <summary>Returns the groups that a balance or a conversion would leave undone.</summary>
    public async Task<List<Group>> ReshapeAsync(JobKind kind)
    {
        var planner = new ReshapePlanner(clone, kind, this);
        while (await planner.TryAdvanceAsync())
        {
            await Task.Yield();
        }

        return planner.Left;
    }

    public void Expect(IEnumerable<Group> groups)
    {
    }

    public async Task<int> EmptyAsync(Group group, PlacementConstraint constraint)
    {
        // Clients have their turn.
        await Task.Yield();
        var (volume, count, staged) = (group.Volume, group.UsedSlots.SetCount, VolumeEntry.FirstStagingExtent);
        if (!new Allocator(clone).TryStage(volume, staged, staged + count, constraint))
        {
            clone.Apply(new Change.UnmapExtents(volume.Id, staged, staged + count));
            return 0;
        }

        Traffic.CountCopy(group, volume.Extents.From(staged));
        foreach (var run in volume.Extents.In(group))
        {
            clone.Apply(new Change.UnmapExtents(volume.Id, run.FirstExtent, run.EndExtent));
            volume.Extents.Remove(staged, staged + run.Count)
                .ForEach(place => volume.Extents.Add(place with { FirstExtent = place.FirstExtent - staged + run.FirstExtent }));
            staged += run.Count;
        }

        return count;
    }

    public Task RunTasksAsync(List<GroupTask> tasks)
    {
        Traffic.CountTasks(tasks);
        foreach (var task in tasks)
        {
            clone.Apply(new Change.SetStale(task.Group.Id, task.Group.StaleMembers - task.StaleMembers, task.Group.StaleSince));
            foreach (var (member, disk) in task.Destinations)
            {
                clone.Apply(new Change.ReplaceSlab(task.Group.Id, member, disk.Index, clone.NextFreeSlab(disk, 0), default));
            }
        }

        return Task.CompletedTask;
    }
}
