using Motley.Commit;
using Motley.Jobs.Copying;
using Motley.Jobs.Repair;
using Motley.Jobs.Reshaping;
using Motley.Journal;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Volumes.Redirects;

namespace Motley.Jobs;

/// <summary>Those that do each kind of job.</summary>
internal sealed record JobRunners(Rebuilder Rebuilder, Reshaper Reshaper, Scrubber Scrubber, UnreadableBlockRetrier Retrier, Tuner Tuner);

/// <summary>
/// Runs the pool's long jobs, one at a time and repair first. It keeps no list of them: what is to be done follows from the metadata,
/// so whenever that changes, or the pool is opened, it drops its plan and makes another.
/// </summary>
internal sealed class JobScheduler
{
    private static readonly TimeSpan RetryAfter = TimeSpan.FromMinutes(1);

    /// <summary>Trims free space often and a little at a time, and a plan takes some making.</summary>
    private static readonly TimeSpan LookForRoomAfter = TimeSpan.FromSeconds(2);

    private readonly Signal _rebuilt = new();
    private readonly PoolMetadata _metadata;
    private readonly MetadataWriter _metadataWriter;
    private readonly PoolRunState _runState;
    private readonly CommitQueue _commits;
    private readonly Checkpointer _checkpointer;
    private readonly StreamRedirector _redirector;
    private readonly JobThrottle _throttle;
    private readonly Cutover _cutover;
    private readonly Destager _destager;
    private readonly Scrubber _scrubber;
    private readonly UnreadableBlockRetrier _retrier;
    private readonly Tuner _tuner;
    private readonly ExecutorTimer _timer;
    private readonly ExecutorTimer _roomTimer;
    private readonly bool _startsByItself;
    private bool _isWanted;
    private bool _hasFreedSpace;
    private bool _isRetiring;
    private bool _isRetryAwaited;
    private bool _wantsTuning;
    private long _successesAtPlan;
    private JobKind? _current;

    public JobScheduler(
        PoolMetadata metadata,
        MetadataWriter metadataWriter,
        PoolRunState runState,
        CommitQueue commits,
        Checkpointer checkpointer,
        StreamRedirector redirector,
        JobThrottle throttle,
        Cutover cutover, Destager destager, JobRunners runners,
        bool startsByItself)
    {
        (_metadata, _metadataWriter, _runState, _commits) = (metadata, metadataWriter, runState, commits);
        (_checkpointer, _redirector, _throttle, _cutover, _startsByItself) = (checkpointer, redirector, throttle, cutover, startsByItself);
        (Rebuilder, Reshaper, _scrubber, _retrier, _tuner) = runners;
        _retrier.Retried += GoOnAfterRetry;
        (_destager = destager).Retired += () => WakeIf(_startsByItself && HasEmptiedDisks);
        _timer = new ExecutorTimer(runState.Clock, Wake);
        _roomTimer = new ExecutorTimer(runState.Clock, LookForRoom);
    }

    /// <summary>Raised when it has done all that it could, which may have changed the disks that groups are on.</summary>
    public event Action? Ended;

    /// <summary>Ends when no more can be done, or the pool is closing.</summary>
    public Task Running { get; private set; } = Task.CompletedTask;

    /// <summary>Ends the next time that no more can be rebuilt, without waiting for a scrub.</summary>
    public Task Rebuilt => _rebuilt.WaitAsync();

    public Rebuilder Rebuilder { get; }

    public Reshaper Reshaper { get; }

    /// <summary>The disks that are leaving the metadata, or just have.</summary>
    public List<PoolDisk> Departing { get; private set; } = [];

    private bool HasEmptiedDisks => _current is not (JobKind.Rebuild or JobKind.Remove) && _metadata.Disks.Any(Rebuilder.IsEmptied);

    /// <summary>The jobs that a pool goes on with when it is opened, apart from repairs.</summary>
    public static IEnumerable<JobKind> Pending(PoolMetadata metadata) =>
        Reshaper.Pending(metadata).Concat(metadata.JobState.IsScrubbing ? [JobKind.Scrub] : []);

    /// <summary>Is called once the pool has recovered.</summary>
    public void Start()
    {
        _runState.LostDisk += Reconsider;
        Reconsider();
    }

    /// <summary>Drops the present plan, if there is one, and makes another.</summary>
    public void Wake()
    {
        _isWanted = true;
        Reshaper.ForgetStopReasons();
        _throttle.Interrupt();
        Running = Running.IsCompleted ? _runState.RunInBackgroundAsync(RunAsync) : Running;
    }

    /// <summary>Like <see cref="Wake"/>, and tries every unreadable block now, which counts as part of the rebuild.</summary>
    public void WakeAndRetry()
    {
        _metadata.Disks.ToList().ForEach(disk => disk.BadSectors.EndHolds());
        _isRetryAwaited = _retrier.HasWork;
        Wake();
    }

    /// <summary>Like <see cref="Wake"/>, but a job scheduler that waits to be asked goes on waiting.</summary>
    public void Reconsider() => WakeIf(_startsByItself || !Running.IsCompleted);

    /// <summary>Runs last on the commit queue.</summary>
    public async Task StopAsync()
    {
        _timer.Stop();
        _roomTimer.Stop();
        await Running;
        await _retrier.StopAsync();
        await _cutover.SwitchAllAsync();
    }

    /// <inheritdoc cref="UnreadableBlockRetrier.GiveUpAsync"/>
    public Task GiveUpAsync() => _retrier.GiveUpAsync();

    public async Task ScrubAsync()
    {
        await _commits.ChangeAsync(_scrubber.BeginAsync);
        _isWanted |= _current != JobKind.Scrub;
        WakeIf(Running.IsCompleted || _current == JobKind.Tune);
    }

    /// <summary>A balance that is under way, or paused, just goes on.</summary>
    public async Task BalanceAsync()
    {
        await AdjustAsync(jobState =>
        {
            if (!jobState.IsBalancing)
            {
                _runState.Logger.BalanceStarted();
            }

            return jobState.Paused(JobKind.Balance, false) with { IsBalancing = true };
        });
        WakeIf(Running.IsCompleted);
    }

    public Task CancelAsync(JobKind kind) => AdjustAsync(jobState =>
    {
        if (kind == JobKind.Scrub && jobState.IsScrubbing)
        {
            _runState.Logger.ScrubCancelled();
        }

        return jobState.Cancelled(kind);
    });

    /// <summary>Pauses, resumes, limits or cancels, and makes that last.</summary>
    public Task AdjustAsync(Func<JobState, JobState> change) => _commits.ChangeAsync(() =>
    {
        var before = Runnable();
        _metadata.JobState = change(_metadata.JobState);
        _throttle.NoteNewJobState();
        if (!before.SequenceEqual(Runnable()))
        {
            Reconsider();
        }

        return _metadataWriter.CommitAsync();
    });

    /// <summary>The job under way first, and then any that wait.</summary>
    public List<JobStatus> Describe()
    {
        var isRepairing = !Running.IsCompleted && (_isWanted || _current is null or JobKind.Rebuild or JobKind.Remove);
        var repair = !isRepairing ? null
            : _isRetiring ? _current
            : Rebuilder.Work() ?? (_isRetryAwaited && _retrier.HasWork ? JobKind.Rebuild : null);
        var doneBytes = Math.Min(_throttle.DoneBytes, _throttle.TotalBytes);
        return [.. (repair is { } first ? Wanted().Prepend(first) : Wanted())
            .OrderBy(kind => kind != (repair ?? _current))
            .Select(kind => kind == _current
                ? new JobStatus { Kind = kind, DoneBytes = doneBytes, TotalBytes = _throttle.TotalBytes, TimeLeft = _throttle.TimeLeft }
                : new JobStatus { Kind = kind })
            .Select((job, place) => place == 0 && !Running.IsCompleted ? job with { Problem = _throttle.PauseReason } : job)];
    }

    /// <summary>Is called when trims have freed extents.</summary>
    public void NoteFreedSpace()
    {
        if (!_hasFreedSpace && _startsByItself && Rebuilder.StopReason is not null)
        {
            _hasFreedSpace = true;
            _roomTimer.Set(LookForRoomAfter);
        }
    }

    /// <summary>Is called at the end of each period in which loads were measured.</summary>
    public void LookForHotData()
    {
        if (Running.IsCompleted && !_runState.IsSuspended && !_metadata.JobState.IsPaused(JobKind.Tune) && _tuner.HasWork())
        {
            _wantsTuning = true;
            Wake();
        }
    }

    /// <summary>Is called when a volume has been deleted or shrunk.</summary>
    public void NoteFreedSlabs() => WakeIf((Rebuilder.StopReason ?? Reshaper.StopReason) is not null && _startsByItself);

    private IEnumerable<JobKind> Wanted() => Pending(_metadata).Concat(_wantsTuning ? [JobKind.Tune] : []);

    /// <summary>A paused scrub waits where it is. Any other paused job would hold up those behind it, and so is left out.</summary>
    private List<JobKind> Runnable() => [.. Wanted().Where(kind => kind == JobKind.Scrub || !_metadata.JobState.IsPaused(kind))];

    private void WakeIf(bool condition)
    {
        if (condition)
        {
            Wake();
        }
    }

    private void LookForRoom()
    {
        _hasFreedSpace = false;
        WakeIf(Rebuilder.HasFoundRoom());
    }

    /// <summary>Blocks that came back or were given up may have been in a job's way, or all that kept a disk in the pool.</summary>
    private void GoOnAfterRetry() => WakeIf(
        (_retrier.Successes != _successesAtPlan && (Rebuilder.StopReason ?? Reshaper.StopReason) is not null)
        || HasEmptiedDisks);

    private async Task RunAsync()
    {
        await Task.Yield();
        while (_isWanted)
        {
            await _runState.WaitUntilResumedAsync();
            try
            {
                using var hold = await _redirector.HoldAsync();
                _isWanted = false;
                await WorkAsync();
            }
            catch (MotleyException failure) when (failure.Error is MotleyError.NoSpace or MotleyError.Unavailable)
            {
                // The host is full, which is outwaited, or a disk was lost, which has asked for another plan.
                _isWanted |= failure.Error == MotleyError.NoSpace;
            }
            finally
            {
                (_current, _isRetiring, Departing) = (null, false, []);
            }
        }
    }

    private async Task WorkAsync()
    {
        Begin(Rebuilder.Work() ?? JobKind.Rebuild);
        SetTimer();
        _destager.Wake();
        _successesAtPlan = _retrier.Successes;
        _isRetryAwaited |= Rebuilder.Work() == JobKind.Rebuild;
        await _throttle.RepeatAfterErrorsAsync(async () =>
        {
            await Rebuilder.RunAsync();
            return Rebuilder.StopReason is null;
        });
        await _destager.MendAsync(() => !_throttle.IsInterrupted);
        if (_retrier.HasWork && !_throttle.IsInterrupted)
        {
            await _retrier.RunAsync();
            Rebuilder.NoteEmptied();
        }

        _isRetryAwaited &= _throttle.IsInterrupted;
        await RetireAsync();
        SetTimer();
        if (_throttle.IsInterrupted)
        {
            return;
        }

        _rebuilt.Raise();
        _isWanted = false;
        foreach (var kind in Runnable().TakeWhile(_ => !_throttle.IsInterrupted))
        {
            Begin(kind);
            await (kind switch { JobKind.Scrub => _scrubber.RunAsync(), JobKind.Tune => _tuner.RunAsync(), _ => Reshaper.RunAsync(kind) });
            SetTimer();
        }

        _wantsTuning = false;
        Ended?.Invoke();
    }

    private void Begin(JobKind kind)
    {
        _current = kind;
        _throttle.Begin(kind);
    }

    private void SetTimer()
    {
        var waits = _metadata.Disks.Where(disk => !Rebuilder.MustEmpty(disk)).Select(Rebuilder.GraceLeft);
        if (waits.Append(Rebuilder.IsWorthRetrying || Reshaper.IsWorthRetrying ? RetryAfter : null).Min() is { } wait)
        {
            _timer.Set(wait);
        }
    }

    /// <summary>An emptied disk that is being replaced or removed leaves the pool. Any other stays listed, in case it returns.</summary>
    private async Task RetireAsync()
    {
        if (_metadata.Disks.Any(Rebuilder.IsEmptied))
        {
            _isRetiring = true;
            await _commits.RunAsync(async () =>
            {
                await _checkpointer.RunIfAnythingIsLoggedAsync();
                var done = _metadata.Disks.Where(Rebuilder.IsEmptied).ToLookup(disk => disk.Record.IsLeaving);
                done[false].ToList().ForEach(disk => disk.Record = disk.Record with { AdminState = AdminState.GivenUp });
                (Departing = [.. done[true]]).ForEach(_metadataWriter.Remove);
                await _metadataWriter.CommitAsync();
                await Departing.Select(disk => disk.EraseAsync()).AllAsync();
            });
            _isRetiring = false;
        }
    }
}
