using Motley.Commit;
using Motley.Membership;
using Motley.Metadata;
using Motley.Placement;
using Motley.Primitives;
using Motley.Rows;

namespace Motley.Volumes.Migration;

/// <summary>
/// Moves a group's extents to other groups, a few at a time, while clients go on using them. They go by way of
/// <see cref="StagingExtents"/>, which are filled through the ordinary data path. What clients change meanwhile is copied again, at last
/// with their changes to those few extents held back.
/// </summary>
internal sealed class ExtentMigrator(
    PoolMetadata metadata,
    Limits limits,
    PoolRunState runState,
    CommitQueue commits,
    Allocator allocator,
    StagingExtents staging,
    VolumeFlusher flusher,
    WriteAdmission admission,
    Func<Group, int[], int, ExtentCopy> newCopy)
{
    private long ExtentBytes => metadata.Geometry.ExtentBytes;

    /// <summary>Moves as many of a group's extents as it can, and returns how many.</summary>
    public Task<int> EmptyAsync(Group group, PlacementConstraint constraint, IThrottle? throttle = null) =>
        MoveAsync(group, [.. group.Volume.ExtentsIn(group)], constraint, throttle);

    /// <summary>The same for some of them.</summary>
    public async Task<int> MoveAsync(Group group, List<int> extents, PlacementConstraint constraint, IThrottle? throttle)
    {
        long extentBlocks = metadata.Geometry.ExtentBlocks;
        foreach (var batch in extents.Slices(limits.MigrateBytes / Block.Bytes, WrittenBlocks))
        {
            if ((throttle is not null && !await throttle.WaitAsync()) || !await TryMoveAsync(group, [.. batch], constraint, throttle))
            {
                break;
            }

            throttle?.DoneBytes += batch.Count * ExtentBytes;
        }

        await staging.ClearAsync(group.Volume);
        return extents.Count(extent => group.Volume.Locate(extent * extentBlocks, 1).Group != group);

        int WrittenBlocks(int extent) => (int)(extentBlocks - AllocationMap.BlankBlocks(group.Volume, extent * extentBlocks, extentBlocks));
    }

    private async Task<bool> TryMoveAsync(Group group, int[] extents, PlacementConstraint constraint, IThrottle? throttle)
    {
        using var turn = await staging.VolumeLock.EnterAsync();
        var first = group.Volume.StagingEnd;
        if (group.IsDropped || !group.IsWritable || first > int.MaxValue - extents.Length
            || !allocator.TryStage(group.Volume, first, first + extents.Length, constraint))
        {
            return false;
        }

        using var copy = newCopy(group, extents, first);
        try
        {
            // A second pass leaves little for the last.
            await copy.CatchUpAsync();
            await copy.CatchUpAsync();
            await flusher.FlushAsync(group.Volume);
            admission.Hold(group.Volume, extents);
            while (!copy.HasEnded)
            {
                await copy.CatchUpAsync();
                await commits.RunAsync(copy.SwapAsync);
            }
        }
        catch (MotleyException failure) when (failure.Error == MotleyError.Unavailable && runState.HaltReason is null)
        {
            // Too many disks have gone since the plan was made.
            return false;
        }
        finally
        {
            admission.Release();
        }

        throttle?.Spend(copy.CopiedBytes);
        return true;
    }
}
