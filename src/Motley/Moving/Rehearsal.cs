using Motley.Directories;
using Motley.Membership;
using Motley.Placement;

namespace Motley.Moving;

/// <summary>
/// Makes a job's moves in a sketch of the directory, and none on the disks. In a nearly full pool the order of the moves decides whether
/// the job can end, and no estimate tells that as well as trying does.
/// </summary>
internal sealed class Rehearsal(PoolDirectory sketch) : ICarrier
{
    public bool IsInterrupted => false;

    public Traffic Traffic { get; } = new(sketch.Geometry.PayloadBytes);

    /// <summary>A sketch of a pool with all its sparse groups compacted.</summary>
    /// <param name="directory">The pool.</param>
    /// <param name="mustEmpty">Disks that are not waited for.</param>
    public static async Task<PoolDirectory> CompactedAsync(PoolDirectory directory, Func<Member, bool> mustEmpty)
    {
        var sketch = directory.Sketch();
        var compaction = new Compaction(sketch, new Rehearsal(sketch).EmptyAsync);
        await compaction.TryRunAsync(compaction.Plan(mustEmpty));
        return sketch;
    }

    /// <summary>Empties the disks that are out of service or leaving, as a rebuild would.</summary>
    public async Task RepairAsync()
    {
        var compaction = new Compaction(sketch, EmptyAsync);
        for (var hasMoved = true; hasMoved;)
        {
            var plan = new RepairPlan(new Situation(sketch, MustEmpty));
            await DeliverAsync(plan.Errands);
            hasMoved = plan.Errands.Count > 0 || await compaction.TryRunAsync(compaction.PlanFor(plan, MustEmpty));
            using var marks = new Emptying(hasMoved ? [] : plan.Narrowings);
            foreach (var group in hasMoved ? [] : plan.Narrowings)
            {
                hasMoved |= await EmptyAsync(group, Berth.ForNarrowing(sketch, group)) > 0;
            }
        }

        static bool MustEmpty(Member disk) => !disk.TakesData;
    }

    /// <summary>Returns the groups that a balance or a conversion would leave undone.</summary>
    public async Task<List<Group>> ReshapeAsync(JobKind kind)
    {
        var reshaping = new Reshaping(sketch, kind, this);
        while (await reshaping.TryAdvanceAsync())
        {
            await Task.Yield();
        }

        return reshaping.Left;
    }

    public void Expect(IEnumerable<Group> groups)
    {
    }

    public async Task<int> EmptyAsync(Group group, Berth berth)
    {
        // Clients have their turn.
        await Task.Yield();
        var (volume, count, staged) = (group.Volume, group.UsedSlots.SetCount, VolumeEntry.FirstStagedExtent);
        if (!new Allocator(sketch).TryStage(volume, staged, staged + count, berth))
        {
            sketch.Apply(new Change.UnmapExtents(volume.Id, staged, staged + count));
            return 0;
        }

        Traffic.CountCopy(group, volume.Extents.From(staged));
        foreach (var run in volume.Extents.In(group))
        {
            sketch.Apply(new Change.UnmapExtents(volume.Id, run.FirstExtent, run.EndExtent));
            volume.Extents.Remove(staged, staged + run.Count)
                .ForEach(place => volume.Extents.Add(place with { FirstExtent = place.FirstExtent - staged + run.FirstExtent }));
            staged += run.Count;
        }

        return count;
    }

    public Task DeliverAsync(List<Errand> errands)
    {
        Traffic.CountSweep(errands);
        foreach (var errand in errands)
        {
            sketch.Apply(new Change.SetStale(errand.Group.Id, errand.Group.StaleMembers - errand.Laggards, errand.Group.StaleSince));
            foreach (var (member, disk) in errand.Destinations)
            {
                sketch.Apply(new Change.ReplaceSlab(errand.Group.Id, member, disk.Index, sketch.NextFreeSlab(disk, 0), default));
            }
        }

        return Task.CompletedTask;
    }
}
