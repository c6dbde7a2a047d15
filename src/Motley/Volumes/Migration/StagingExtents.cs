using Motley.Commit;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;

namespace Motley.Volumes.Migration;

/// <summary>
/// Gives extents new places without a moment in which they have none. Both a migration and a stream's redirect work so.
/// <code>
/// 1. stage   extents past the volume's end get places
/// 2. fill    with a copy, or with what a client writes
/// 3. swap    one commit gives an extent the place of its staging extent, if that is as safe
/// 4. clear   the staging extent, which now has the old place, is zeroed and unmapped
/// </code>
/// Until step 3 the extent is whole where it was, so a crash at any point leaves only staging extents to clear.
/// </summary>
internal sealed class StagingExtents(Store store, CommitQueue commits, Reclaimer reclaimer, Checkpointer checkpointer, VolumeZeroer zeroer)
{
    /// <summary>Whoever holds it knows that no volume will be resized or deleted, and that nobody else stages or clears.</summary>
    public AsyncSemaphore VolumeLock { get; } = new(1);

    private long ExtentBytes => store.Metadata.Geometry.ExtentBytes;

    /// <summary>Whether an extent would lose nothing by taking the place of a staging extent that has its bytes.</summary>
    public static bool CanSwap(VolumeEntry volume, int extent, int stagingExtent) =>
        !volume.HasLostWrites && volume.GroupOf(extent) is { } group && volume.GroupOf(stagingExtent)?.IsAsSafeAs(group) == true;

    /// <summary>Step 3. Runs where pages may be given up, with the staging extent durable.</summary>
    public void Swap(VolumeEntry volume, int extent, int stagingExtent)
    {
        Invariant.Holds(
            extent < VolumeEntry.FirstStagingExtent && stagingExtent >= VolumeEntry.FirstStagingExtent, (extent, stagingExtent));
        Invariant.Holds(store.RowLock.IsHeldExclusively && CanSwap(volume, extent, stagingExtent), (volume.Name, extent));
        store.Metadata.Apply(new Change.SwapExtents(volume.Id, extent, stagingExtent));
    }

    /// <summary>A free slot must read as zeros, so staging extents are trimmed first, unless their whole group goes with them.</summary>
    public async Task ClearAsync(VolumeEntry volume)
    {
        using var turn = await VolumeLock.EnterAsync();
        var byGroup = volume.StagingRuns.GroupBy(run => run.Group)
            .ToLookup(runs => runs.Sum(run => run.Count) == runs.Key.UsedSlots.SetCount);
        var partial = byGroup[false].Where(runs => runs.Key.IsWritable).SelectMany(runs => runs).ToList();
        foreach (var run in partial)
        {
            await zeroer.TrimAsync(volume, run.FirstExtent * ExtentBytes, run.EndExtent * ExtentBytes);
        }

        if (partial.Count > 0 || byGroup[true].Any())
        {
            await commits.RunAsync(() => UnmapAsync(volume, partial, [.. byGroup[true].Select(runs => runs.Key)]));
        }
    }

    private async Task UnmapAsync(VolumeEntry volume, List<ExtentRun> trimmed, List<Group> emptied)
    {
        await reclaimer.DrainAndReclaimAsync();
        if (trimmed.Count > 0)
        {
            await checkpointer.RunIfAnythingIsLoggedAsync();
        }

        await store.GiveUpAsync(() =>
        {
            // A thin volume may have put a client's extent in one of the emptied groups since.
            var whole = emptied.SelectMany(group => volume.StagingRuns.Where(run => run.Group == group).ToList() is var runs
                && runs.Sum(run => run.Count) == group.UsedSlots.SetCount ? runs : []);
            foreach (var run in whole.Concat(trimmed.Where(run => !run.Group.HasLostWrites)).ToList())
            {
                if (emptied.Contains(run.Group) || (!run.Group.IsDropped && store.Metadata.TryMarkStale(run.Group)))
                {
                    store.Metadata.Apply(new Change.UnmapExtents(volume.Id, run.FirstExtent, run.EndExtent));
                }
            }
        });
    }
}
