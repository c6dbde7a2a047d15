using Motley.Commit;
using Motley.Jobs.Copying;
using Motley.Journal;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Jobs.Repair;

/// <summary>
/// Reads everything that the pool has written, checks it, and repairs it: labels, metadata areas, every copy of the checksum table, data
/// and redundancy. Groups go in the order of their ids, so one number tells where to go on after a restart.
/// </summary>
internal sealed class Scrubber(
    PoolMetadata metadata, MetadataWriter metadataWriter, PoolRunState runState, CommitQueue commits, WritebackTimer writeback,
    WriteJournal journal, Checkpointer checkpointer,
    IStepSource steps, UnreadableBlockRetrier retrier, JobThrottle throttle, Func<PipelineResources> newResources)
{
    /// <summary>Runs on the commit queue. A scrub that is under way, or paused, just goes on.</summary>
    public async Task BeginAsync()
    {
        commits.AssertRunning();
        var jobState = metadata.JobState = metadata.JobState.Paused(JobKind.Scrub, false);
        throttle.NoteNewJobState();
        if (!jobState.IsScrubbing)
        {
            metadata.JobState = jobState with { ScrubNextGroup = 0, ScrubEndGroup = metadata.NextId, ErrorsBeforeScrub = metadata.Errors };
            runState.Logger.ScrubStarted();
            metadata.Disks.ToList().ForEach(disk => disk.BadSectors.EndHolds());
            await metadata.DisksInService.ToList().Select(CheckEndsAsync).AllAsync();
        }

        await metadataWriter.CommitAsync();
    }

    public async Task RunAsync()
    {
        // Destaging checks what the journal holds, and leaves no damage behind in it.
        await journal.Destager.DrainAsync(() => !throttle.IsInterrupted);
        var (next, end) = (metadata.JobState.ScrubNextGroup, metadata.JobState.ScrubEndGroup);
        var tasks = metadata.Groups.Values.Where(group => group.Id < end && group.Margin >= 0).OrderBy(group => group.Id)
            .Select(group => new GroupTask(group) { IsCheck = true, Sources = group.MembersWhere(_ => true) - group.LaggingMembers })
            .ToLookup(task => task.Group.Id >= next);
        throttle.DoneBytes = throttle.TotalBytes = tasks[false].Sum(steps.BytesOf);
        throttle.NoteNewJobState();

        SortedSet<long> left = [.. tasks[true].Select(task => task.Group.Id)];
        await new TaskPipeline(newResources(), steps, throttle, Ended).RunAsync([.. tasks[true]]);
        if (!throttle.IsInterrupted)
        {
            await retrier.RunAsync();

            // The logs are not read, but emptied of whatever damage they have.
            await commits.RunAsync(checkpointer.RunIfAnythingIsLoggedAsync);
            await commits.RunAsync(EndAsync);
        }

        void Ended(GroupTask task)
        {
            if (!(task.HasFailed && (throttle.IsInterrupted || runState.IsSuspended)) && left.Remove(task.Group.Id)
                && metadata.JobState.ScrubEndGroup == end)
            {
                metadata.JobState = metadata.JobState with { ScrubNextGroup = left.Count > 0 ? left.Min : end };
                writeback.Wake();
            }
        }
    }

    private async Task CheckEndsAsync(PoolDisk disk)
    {
        var (label, failures) = (metadata.LabelOf(disk), disk.Io.FailedRequests);
        foreach (var part in (await label.FindDamageAsync(disk)).Where(part => part.IsLabel))
        {
            Blame(part.OffsetBytes);
        }

        await label.RestoreAsync(disk);
        foreach (var (end, metadataLog) in (await MetadataLog.FindAsync(disk, label.Contents!)).Take(MetadataLog.EndsOf(disk)).Index())
        {
            if (metadataLog?.Header.Generation != metadata.Generation)
            {
                Blame(disk.Geometry.MetadataOffsetBytes(2 * end));
                metadataWriter.StartAfresh();
            }
        }

        void Blame(long offsetBytes) =>
            new DiskAddress(disk, offsetBytes, IsStale: false).Blame(wasRead: disk.Io.FailedRequests == failures);
    }

    private Task EndAsync()
    {
        var lost = metadata.Volumes.Values.Sum(volume => volume.LostBlocks.All.Count + journal.UnreadableBlocksOf(volume).Count());
        runState.Logger.ScrubEnded(Math.Max(0, metadata.Errors - metadata.JobState.ErrorsBeforeScrub), lost);
        metadata.JobState = metadata.JobState with { ScrubNextGroup = 0, ScrubEndGroup = 0, LastScrubEnd = runState.Clock.GetUtcNow() };
        return metadataWriter.CommitAsync();
    }
}
