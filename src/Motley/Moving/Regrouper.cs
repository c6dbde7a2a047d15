using Motley.Commits;
using Motley.DataPath;
using Motley.Directories;
using Motley.Placement;
using Motley.Runtime;
using Motley.Volumes;

namespace Motley.Moving;

/// <summary>
/// Moves a group's extents to other groups, a few at a time, while clients go on using them.
/// <code>
///   1. stage   extents past the volume's end get places in sound groups
///   2. copy    through the ordinary data path; what clients change meanwhile is copied again, at last with their changes held back
///   3. swap    one commit gives each extent the place of its copy
///   4. clear   the staged extents, which now have the old places, are unmapped
/// </code>
/// A crash at any point leaves only staged extents to clear.
/// </summary>
/// <param name="store">The pool.</param>
/// <param name="jobs">Its queue.</param>
/// <param name="parts">Its data path.</param>
/// <param name="pace">Null for work that is short, and that others wait for.</param>
internal sealed class Regrouper(Store store, JobQueue jobs, VolumeParts parts, Pace? pace)
{
    private long ExtentBytes => store.Directory.Geometry.ExtentBytes;

    /// <summary>Moves as many of a group's extents as it can, and returns how many.</summary>
    public Task<int> EmptyAsync(Group group, Berth berth) => MoveAsync(group, [.. group.Volume.ExtentsIn(group)], berth);

    /// <summary>The same for some of them.</summary>
    public async Task<int> MoveAsync(Group group, List<int> extents, Berth berth)
    {
        long extentBlocks = store.Directory.Geometry.ExtentBlocks;
        foreach (var batch in extents.Slices(store.Limits.RegroupBytes / Block.Bytes, WrittenBlocks))
        {
            if ((pace is not null && !await pace.WaitAsync()) || !await TryMoveAsync(group, [.. batch], berth))
            {
                break;
            }

            pace?.DoneBytes += batch.Count * ExtentBytes;
        }

        await ClearAsync(group.Volume);
        return extents.Count(extent => group.Volume.Locate(extent * extentBlocks, 1).Group != group);

        int WrittenBlocks(int extent) => (int)(extentBlocks - AllocationMap.BlankBlocks(group.Volume, extent * extentBlocks, extentBlocks));
    }

    /// <summary>A free slot must read as zeros, so staged extents are trimmed first, unless their whole group goes with them.</summary>
    public async Task ClearAsync(VolumeEntry volume)
    {
        using var turn = await parts.Admin.Turns.EnterAsync();
        var byGroup = volume.StagedRuns.GroupBy(run => run.Group)
            .ToLookup(runs => runs.Sum(run => run.Count) == runs.Key.UsedSlots.SetCount);
        var partial = byGroup[false].Where(runs => runs.Key.IsWritable).SelectMany(runs => runs).ToList();
        foreach (var run in partial)
        {
            await parts.Zeroer.TrimAsync(volume, run.FirstExtent * ExtentBytes, run.EndExtent * ExtentBytes);
        }

        if (partial.Count > 0 || byGroup[true].Any())
        {
            await jobs.RunAsync(() => UnmapAsync(volume, partial, [.. byGroup[true].Select(runs => runs.Key)]));
        }
    }

    private async Task UnmapAsync(VolumeEntry volume, List<ExtentRun> trimmed, List<Group> emptied)
    {
        await parts.Reclaimer.DrainAndReclaimAsync();
        await (trimmed.Count > 0 ? parts.Checkpointer.RunIfAnythingIsLoggedAsync() : Task.CompletedTask);
        await store.GiveUpAsync(() =>
        {
            // A thin volume may have put a client's extent in one of the emptied groups since.
            var whole = emptied.SelectMany(group => volume.StagedRuns.Where(run => run.Group == group).ToList() is var runs
                && runs.Sum(run => run.Count) == group.UsedSlots.SetCount ? runs : []);
            foreach (var run in whole.Concat(trimmed.Where(run => !run.Group.HasLostWrites)).ToList())
            {
                if (emptied.Contains(run.Group) || (!run.Group.IsDropped && store.Directory.TryMarkStale(run.Group)))
                {
                    store.Directory.Apply(new Change.UnmapExtents(volume.Id, run.FirstExtent, run.EndExtent));
                }
            }
        });
    }

    private async Task<bool> TryMoveAsync(Group group, int[] extents, Berth berth)
    {
        using var turn = await parts.Admin.Turns.EnterAsync();
        var first = group.Volume.StagedEnd;
        if (group.IsDropped || !group.IsWritable || first > int.MaxValue - extents.Length
            || !parts.Allocator.TryStage(group.Volume, first, first + extents.Length, berth))
        {
            return false;
        }

        using var copy = new ExtentCopy(store, parts, group, extents, first);
        try
        {
            // A second pass leaves little for the last.
            await copy.CatchUpAsync();
            await copy.CatchUpAsync();
            await parts.Io.FlushAsync(group.Volume);
            using var held = await parts.Io.HoldChangesAsync();
            await copy.CatchUpAsync();
            await jobs.RunAsync(copy.SwapAsync);
        }
        catch (MotleyException failure) when (failure.Error == MotleyError.Unavailable && store.Vitals.HaltReason is null)
        {
            // Too many disks have gone since the plan was made.
            return false;
        }

        pace?.Spend(copy.CopiedBytes);
        return true;
    }
}
