using Motley.Membership;
using Motley.Metadata;
using Motley.Placement;
using Motley.Primitives;
using Motley.Volumes.Redirects;

namespace Motley.Volumes.Migration;

/// <summary>
/// Compacts sparse groups for a write or a command that lacks room, and only as many as that needs. It works beside the job scheduler, so
/// that no client waits for a job that is long, limited or paused. A group can take minutes, so it also keeps a little room ahead of thin
/// volumes. Its callers must have neither <see cref="StagingExtents.VolumeLock"/> nor a change of a volume under way.
/// </summary>
internal sealed class Compactor(
    PoolMetadata metadata, PoolRunState runState, Allocator allocator, StreamRedirector redirector, ExtentMigrator migrator)
{
    private const int GroupsAhead = 2;

    /// <summary>A group with an unreadable block would otherwise be tried again for every write.</summary>
    private static readonly TimeSpan RetryAfter = TimeSpan.FromMinutes(1);

    private readonly AsyncSemaphore _turns = new(1);
    private readonly HashSet<Group> _failed = [];
    private DateTimeOffset _failedSince;
    private DateTimeOffset? _toldOfWork;
    private DateTimeOffset? _toldOfNoRoom;
    private Task _workAhead = Task.CompletedTask;
    private long _merges;

    /// <summary>Frees one group, unless another caller does so first. Returns false if there is none to free.</summary>
    public async Task<bool> TryMakeRoomAsync()
    {
        var merges = _merges;
        await CompactUntilAsync(() => _merges != merges);
        return _merges != merges;
    }

    /// <summary>Is called when a write fails all the same.</summary>
    public void TellOfNoRoom(VolumeEntry volume)
    {
        // Room that is staged is about to come back.
        if (!metadata.Volumes.Values.Any(other => other.StagingRuns.Any()) && IsTimeToTell(ref _toldOfNoRoom))
        {
            Action<string> tell = volume.Versions.Snapshots is [] ? runState.Logger.PoolFull : runState.Logger.PoolFullOfSnapshots;
            tell(volume.Name);
        }
    }

    /// <summary>The extents that a reserved volume would gain by all that <see cref="MakeRoomAsync"/> can do.</summary>
    /// <param name="scheme">Its scheme.</param>
    /// <param name="volume">Null if it is new. Its own free slots are of use to it as they are.</param>
    public long GainFor(Scheme scheme, VolumeEntry? volume)
    {
        var plan = new CompactionPlan(metadata, takesPart: group => group.Volume != volume);
        return Math.Max(0, plan.ExtentsAfterwards(scheme) - allocator.AvailableExtents(scheme));
    }

    /// <summary>Goes on until a reserved volume could have so many more extents. Moves nothing if that is out of reach.</summary>
    public async Task MakeRoomAsync(Scheme scheme, VolumeEntry? volume, long extents)
    {
        if (Available() < extents && Available() + GainFor(scheme, volume) >= extents)
        {
            await CompactUntilAsync(() => Available() >= extents || runState.IsStopping, group => group.Volume != volume);
            if (runState.IsStopping)
            {
                throw new MotleyException(
                    MotleyError.Closed,
                    $"Pool '{metadata.Name}' was closed while it made room for the volume. Nothing else was changed. Repeat the command.");
            }
        }

        long Available() => volume is null ? allocator.AvailableExtents(scheme) : allocator.AvailableExtents(volume);
    }

    /// <summary>Is told of each group that a thin volume's write has made.</summary>
    public void KeepAheadOf(Group newest)
    {
        if (_workAhead.IsCompleted && !IsEnough() && new CompactionPlan(metadata, takesPart: IsOthers).Merges.Count > 0)
        {
            _workAhead = runState.RunInBackgroundAsync(async () =>
            {
                await Task.Yield();
                await CompactUntilAsync(IsEnough, IsOthers);
            });
        }

        bool IsOthers(Group group) => group.Volume != newest.Volume;

        // With a disk away the scheme may have no room however much is freed, and the write that lacks some will ask for it.
        bool IsEnough() => allocator.FreeSpaceFor(newest.Volume.Scheme) is var freeSpace
            && (freeSpace.Domains < newest.Volume.Scheme.MinWidth || freeSpace.Extents >= GroupsAhead * newest.Shape.Extents);
    }

    /// <summary>Runs last on the commit queue, and returns once no group is being emptied.</summary>
    public async Task StopAsync() => (await _turns.EnterAsync()).Dispose();

    private bool IsTimeToTell(ref DateTimeOffset? told)
    {
        var now = runState.Clock.GetUtcNow();
        var isTime = !(now - told < TimeSpan.FromHours(1));
        told = isTime ? now : told;
        return isTime;
    }

    private async Task CompactUntilAsync(Func<bool> isEnough, Func<Group, bool>? takesPart = null)
    {
        if (runState.Clock.GetUtcNow() - _failedSince >= RetryAfter)
        {
            _failed.Clear();
            _failedSince = runState.Clock.GetUtcNow();
        }

        var compaction = new Compaction(metadata, EmptyAsync) { Failed = _failed };
        Queue<Merge> merges = [];
        for (var hasAdvanced = true; hasAdvanced || merges.Count > 0;)
        {
            // The turn is for one group, so that a write need not wait for all that a command wants.
            using var turn = await _turns.EnterAsync();
            runState.ThrowIfSuspended();
            if (isEnough())
            {
                return;
            }

            if (merges.Count == 0)
            {
                (merges, hasAdvanced) = (new(compaction.Plan(takesPart: takesPart)), false);
            }

            if (merges.TryDequeue(out var merge))
            {
                using var hold = await redirector.HoldAsync();
                hasAdvanced |= await compaction.TryRunAsync(merge);
                _merges += merge.Source.IsDropped ? 1 : 0;
            }
        }
    }

    private async Task EmptyAsync(Group group, PlacementConstraint constraint)
    {
        if (IsTimeToTell(ref _toldOfWork))
        {
            runState.Logger.Compacting(group.Volume.Name);
        }

        try
        {
            await migrator.EmptyAsync(group, constraint);
        }
        catch (MotleyException failure) when (failure.Error == MotleyError.Unavailable && runState.HaltReason is null)
        {
            // This volume has lost too many disks, which is no concern of the one that wants room.
        }
    }
}
