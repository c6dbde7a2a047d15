using Motley.Directories;
using Motley.Placement;

namespace Motley.Moving;

/// <summary>
/// Makes a job's moves in a sketch of the directory, and none on the disks. In a nearly full pool the order of the moves decides whether
/// the job can end, and no estimate tells that as well as trying does.
/// </summary>
internal sealed class Rehearsal(PoolDirectory sketch) : ICarrier
{
    public bool IsInterrupted => false;

    /// <summary>Returns the groups that the job would leave undone.</summary>
    public async Task<List<Group>> RunAsync(JobKind kind)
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

        foreach (var run in volume.Extents.Runs.Where(run => run.Group == group).ToList())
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
        foreach (var errand in errands)
        {
            foreach (var (member, disk) in errand.Destinations)
            {
                sketch.Apply(new Change.ReplaceSlab(errand.Group.Id, member, disk.Index, sketch.NextFreeSlab(disk, 0), default));
            }
        }

        return Task.CompletedTask;
    }
}
