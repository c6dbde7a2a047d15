using Motley.Commit;
using Motley.Jobs.Copying;
using Motley.Jobs.Repair;
using Motley.Membership;
using Motley.Metadata;
using Motley.Placement;
using Motley.Primitives;
using Motley.Volumes.Migration;

namespace Motley.Jobs.Reshaping;

/// <summary>Runs balances and conversions on the disks, from their start to their record in the metadata.</summary>
internal sealed class Reshaper(PoolMetadata metadata, MetadataWriter metadataWriter, PoolRunState runState, CommitQueue commits,
    SlabCopier copier, ExtentMigrator? migrator, JobThrottle throttle) : IMoveExecutor
{
    private const int Batches = 32;
    private const int LeastBatch = 4;

    private readonly Dictionary<JobKind, string> _stopReasons = [];
    private PoolDisk? _fullDisk;

    /// <summary>Why a conversion or the last balance stopped short, or null.</summary>
    public string? StopReason => _stopReasons.Values.FirstOrDefault();

    /// <summary>It stopped short for a reason that may pass without the pool's noticing.</summary>
    public bool IsWorthRetrying => _fullDisk is not null;

    public bool IsInterrupted => throttle.IsInterrupted || IsWorthRetrying;

    /// <summary>Gives a pool that has outgrown its slabs larger ones. It returns what is in the way of that, if anything.</summary>
    public Func<JobThrottle, Task<string?>>? ResizeSlabsAsync { get; set; }

    /// <summary>Space that these jobs took might be what a repair needs.</summary>
    private bool AwaitsRepair => metadata.Groups.Values.Any(group => !group.LaggingMembers.IsEmpty);

    /// <summary>The jobs that the metadata asks for, in the order in which they are done.</summary>
    public static IEnumerable<JobKind> Pending(PoolMetadata metadata) =>
    [
        .. metadata.Volumes.Values.Any(volume => volume.IsConverting) ? [JobKind.Convert] : Array.Empty<JobKind>(),
        .. metadata.JobState.IsBalancing ? [JobKind.Balance] : Array.Empty<JobKind>(),
    ];

    public void ForgetStopReasons()
    {
        _stopReasons.Clear();
        _fullDisk = null;
    }

    public async Task RunAsync(JobKind kind)
    {
        var planner = new ReshapePlanner(metadata, kind, this);
        if (kind == JobKind.Balance && !AwaitsRepair)
        {
            await TakeInSpaceAsync();
        }

        await throttle.RepeatAfterErrorsAsync(async () =>
        {
            planner = new ReshapePlanner(metadata, kind, this);
            while (!IsInterrupted && !AwaitsRepair && await planner.TryAdvanceAsync())
            {
                // Planning is the whole of a round that only moves unwritten space, and clients must have their turn.
                await Task.Yield();
            }

            // Only a new plan can tell whether it has passed over anything.
            return false;
        });

        if (_fullDisk is not null)
        {
            _stopReasons[kind] = PoolRunState.HostFull(_fullDisk.Path).Message;
        }
        else if (AwaitsRepair && !throttle.IsInterrupted)
        {
            _stopReasons[kind] =
                $"It waits until every volume has all its redundancy again. To see to that: motley rebuild {metadata.Name}";
        }
        else if (!throttle.IsInterrupted)
        {
            await commits.RunAsync(() => ConcludeAsync(kind, planner.Left));
        }
    }

    public void Expect(IEnumerable<Group> groups) => throttle.Expect(groups);

    public Task<int> EmptyAsync(Group group, PlacementConstraint constraint) =>
        migrator?.EmptyAsync(group, constraint, throttle) ?? Task.FromResult(0);

    /// <summary>A task holds its new slab and its old one, so only a few are begun at a time. Space is gained as they end.</summary>
    public async Task RunTasksAsync(List<GroupTask> tasks)
    {
        var laterBytes = copier.BytesOf(tasks);
        foreach (var batch in tasks.Chunk(Math.Max(LeastBatch, tasks.Count / Batches)).TakeWhile(_ => !IsInterrupted))
        {
            throttle.TotalBytes = throttle.DoneBytes + (laterBytes -= copier.BytesOf(batch));

            // A volume may have been deleted since the plan was made, or have taken the room.
            var room = metadata.Disks.ToDictionary(disk => disk, metadata.SlabsAboveReserve);
            await copier.RunTasksAsync([.. batch
                .Where(task => task.IsStillWanted && task.Destinations.Values.All(disk => room[disk]-- > 0))
                .OrderBy(task => task.Group.Id)]);
            _fullDisk = Array.Find(batch, task => task.FullDisk is not null)?.FullDisk;
        }
    }

    private async Task TakeInSpaceAsync()
    {
        if (ResizeSlabsAsync is not null && await ResizeSlabsAsync(throttle) is { } stopReason)
        {
            _stopReasons[JobKind.Balance] = stopReason;
            runState.Logger.JobStuck(stopReason);
        }

        // A copy that is only interrupted still needs the space beyond the slabs.
        if (!throttle.IsInterrupted)
        {
            await commits.RunAsync(() => DiskGrowth.TakeInAsync(metadata, metadataWriter, runState));
        }
    }

    /// <summary>Runs on the commit queue. A balance is over even if it fell short. A conversion goes on when there is room.</summary>
    private Task ConcludeAsync(JobKind kind, List<Group> left)
    {
        commits.AssertRunning();
        if (throttle.IsInterrupted)
        {
            return Task.CompletedTask;
        }

        if (left is [var first, ..])
        {
            var size = Sizes.Describe(
                left.Where(group => group.Volume == first.Volume).Sum(group => group.UsedSlots.SetCount * metadata.Geometry.ExtentBytes));
            _stopReasons[kind] = UnreadableBlockRetrier.ExplainStay(metadata, left) ??
                $"{size} of volume '{first.Volume.Name}' found no place for {first.Volume.Scheme} groups. {metadata.DomainHint}" +
                "Its data is safe where it is. Add a disk, trim, shrink or delete a volume, or convert it to another scheme.";
            runState.Logger.JobStuck(_stopReasons[kind]);
        }

        foreach (var volume in metadata.Volumes.Values.Where(volume => kind == JobKind.Convert && volume.IsConverting)
            .Except(left.Select(group => group.Volume)))
        {
            metadata.Apply(new Change.SetScheme(volume.Id, volume.Scheme, IsConverting: false));
            runState.Logger.Converted(volume.Name, volume.Scheme);
        }

        if (kind == JobKind.Balance)
        {
            metadata.JobState = metadata.JobState with { IsBalancing = false };
            runState.Logger.BalanceEnded();
        }

        return metadataWriter.CommitAsync();
    }
}
