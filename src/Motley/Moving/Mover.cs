using Motley.Bypassing;
using Motley.Commits;
using Motley.Directories;
using Motley.Membership;
using Motley.Runtime;
using Motley.Volumes;

namespace Motley.Moving;

/// <summary>
/// Runs the pool's long jobs, one at a time and repair first. It keeps no list of them: what is to be done follows from the directory,
/// so whenever that changes, or the pool is opened, it drops its plan and makes another.
/// </summary>
internal sealed class Mover
{
    private static readonly TimeSpan RetryAfter = TimeSpan.FromMinutes(1);

    /// <summary>Trims free space often and a little at a time, and a plan takes some making.</summary>
    private static readonly TimeSpan LookForRoomAfter = TimeSpan.FromSeconds(2);

    private readonly Signal _rebuilt = new();
    private readonly Store _store;
    private readonly JobQueue _jobs;
    private readonly Checkpointer _checkpointer;
    private readonly Bypasses _bypasses;
    private readonly Pace _pace;
    private readonly Switcher _switcher;
    private readonly Scrubber _scrubber;
    private readonly Retrier _retrier;
    private readonly Tuner _tuner;
    private readonly Alarm _alarm;
    private readonly Alarm _roomAlarm;
    private readonly bool _startsByItself;
    private bool _isWanted;
    private bool _hasFreedSpace;
    private bool _isRetiring;
    private bool _isRetryAwaited;
    private bool _wantsTuning;
    private long _successesAtPlan;
    private JobKind? _current;

    /// <param name="store">The pool.</param>
    /// <param name="jobs">Its queue.</param>
    /// <param name="parts">Its data path.</param>
    /// <param name="classic">In classic mode, that path's steps.</param>
    /// <param name="settings">How to work.</param>
    public Mover(Store store, JobQueue jobs, VolumeParts parts, IStepSource? classic, MoveSettings settings)
    {
        (_store, _jobs, _checkpointer, _bypasses) = (store, jobs, parts.Checkpointer, parts.Bypasses);
        _startsByItself = settings.StartsByItself;
        _pace = new Pace(store.Directory, store.Vitals);
        var mender = new RowMender(store, jobs, parts.Committer, parts.Cache, _pace);
        var steps = classic ?? new LedgerSteps(store, jobs, mender);
        _retrier = new Retrier(store, jobs, parts.Committer, mender, _startsByItself);
        _retrier.Retried += GoOnAfterRetry;
        _switcher = new Switcher(store, jobs, parts.Checkpointer);
        _scrubber = new Scrubber(store, jobs, parts.Upkeep, steps, _retrier, _pace, settings);
        var courier = new Courier(store, jobs, steps, _switcher, _pace, settings);
        var regrouper = classic is null ? new Regrouper(store, jobs, parts, _pace) : null;
        Rebuilder = new Rebuilder(store, courier, regrouper, _pace, settings);
        Reshaper = new Reshaper(store, jobs, courier, regrouper, _pace);
        _tuner = new Tuner(store, jobs, parts.Monitor, regrouper, _pace);
        parts.Monitor.PeriodEnded += settings.Tunes ? LookForHotData : null;
        _alarm = new Alarm(store.Vitals.Clock, Wake);
        _roomAlarm = new Alarm(store.Vitals.Clock, LookForRoom);
        parts.Admin.FreedSpace += () => WakeIf((Rebuilder.Obstacle ?? Reshaper.Obstacle) is not null && _startsByItself);
        parts.Admin.ChangedScheme += Wake;
        parts.Reclaimer.FreedSpace += NoteFreedSpace;
    }

    /// <summary>Ends when no more can be done, or the pool is closing.</summary>
    public Task Running { get; private set; } = Task.CompletedTask;

    /// <summary>Ends the next time that no more can be rebuilt, without waiting for a scrub.</summary>
    public Task Rebuilt => _rebuilt.WaitAsync();

    public Rebuilder Rebuilder { get; }

    public Reshaper Reshaper { get; }

    /// <summary>The disks that are leaving the directory, or just have.</summary>
    public List<Member> Departing { get; private set; } = [];

    private PoolDirectory Directory => _store.Directory;

    /// <summary>The jobs that a pool goes on with when it is opened, apart from repairs.</summary>
    public static IEnumerable<JobKind> Pending(PoolDirectory directory) =>
        Reshaper.Pending(directory).Concat(directory.Chores.IsScrubbing ? [JobKind.Scrub] : []);

    /// <summary>Is called once the pool has recovered.</summary>
    public void Start()
    {
        _store.Vitals.LostDisk += Reconsider;
        Reconsider();
    }

    /// <summary>Drops the present plan, if there is one, and makes another.</summary>
    public void Wake()
    {
        _isWanted = true;
        Reshaper.ForgetObstacles();
        _pace.Interrupt();
        Running = Running.IsCompleted ? _store.Vitals.RunInBackgroundAsync(RunAsync) : Running;
    }

    /// <summary>Like <see cref="Wake"/>, and tries every unreadable block now, which counts as part of the rebuild.</summary>
    public void WakeAndRetry()
    {
        Directory.Disks.ToList().ForEach(disk => disk.BadSectors.EndHolds());
        _isRetryAwaited = _retrier.HasWork;
        Wake();
    }

    /// <summary>Like <see cref="Wake"/>, but a mover that waits to be asked goes on waiting.</summary>
    public void Reconsider() => WakeIf(_startsByItself || !Running.IsCompleted);

    /// <summary>Runs as the last job.</summary>
    public async Task StopAsync()
    {
        _alarm.Stop();
        _roomAlarm.Stop();
        await Running;
        await _retrier.StopAsync();
        await _switcher.SwitchAllAsync();
    }

    /// <inheritdoc cref="Retrier.GiveUpAsync"/>
    public Task GiveUpAsync() => _retrier.GiveUpAsync();

    public async Task ScrubAsync()
    {
        await _jobs.ChangeAsync(_scrubber.BeginAsync);
        _isWanted |= _current != JobKind.Scrub;
        WakeIf(Running.IsCompleted || _current == JobKind.Tune);
    }

    /// <summary>A balance that is under way, or paused, just goes on.</summary>
    public async Task BalanceAsync()
    {
        await AdjustAsync(chores =>
        {
            if (!chores.IsBalancing)
            {
                _store.Vitals.Logger.BalanceStarted();
            }

            return chores.Paused(JobKind.Balance, false) with { IsBalancing = true };
        });
        WakeIf(Running.IsCompleted);
    }

    public Task CancelAsync(JobKind kind) => AdjustAsync(chores =>
    {
        if (kind == JobKind.Scrub && chores.IsScrubbing)
        {
            _store.Vitals.Logger.ScrubCancelled();
        }

        return chores.Cancelled(kind);
    });

    /// <summary>Pauses, resumes, limits or cancels, and makes that last.</summary>
    public Task AdjustAsync(Func<Chores, Chores> change) => _jobs.ChangeAsync(() =>
    {
        var before = Runnable();
        Directory.Chores = change(Directory.Chores);
        _pace.NoteNewChores();
        if (!before.SequenceEqual(Runnable()))
        {
            Reconsider();
        }

        return _store.DirectoryWriter.CommitAsync();
    });

    /// <summary>The job under way first, and then any that wait.</summary>
    public List<JobStatus> Describe()
    {
        var isRepairing = !Running.IsCompleted && (_isWanted || _current is null or JobKind.Rebuild or JobKind.Remove);
        var repair = !isRepairing ? null
            : _isRetiring ? _current
            : Rebuilder.Work() ?? (_isRetryAwaited && _retrier.HasWork ? JobKind.Rebuild : null);
        var doneBytes = Math.Min(_pace.DoneBytes, _pace.TotalBytes);
        return [.. (repair is { } first ? Wanted().Prepend(first) : Wanted())
            .OrderBy(kind => kind != (repair ?? _current))
            .Select(kind => kind == _current
                ? new JobStatus { Kind = kind, DoneBytes = doneBytes, TotalBytes = _pace.TotalBytes, TimeLeft = _pace.TimeLeft }
                : new JobStatus { Kind = kind })
            .Select((job, place) => place == 0 && !Running.IsCompleted ? job with { Problem = _pace.Holdup } : job)];
    }

    private IEnumerable<JobKind> Wanted() => Pending(Directory).Concat(_wantsTuning ? [JobKind.Tune] : []);

    /// <summary>A paused scrub waits where it is. Any other paused job would hold up those behind it, and so is left out.</summary>
    private List<JobKind> Runnable() => [.. Wanted().Where(kind => kind == JobKind.Scrub || !Directory.Chores.IsPaused(kind))];

    private void WakeIf(bool condition)
    {
        if (condition)
        {
            Wake();
        }
    }

    private void NoteFreedSpace()
    {
        if (!_hasFreedSpace && _startsByItself && Rebuilder.Obstacle is not null)
        {
            _hasFreedSpace = true;
            _roomAlarm.Set(LookForRoomAfter);
        }
    }

    private void LookForRoom()
    {
        _hasFreedSpace = false;
        WakeIf(Rebuilder.HasFoundRoom());
    }

    /// <summary>Blocks that came back or were given up may have been in a job's way, or all that kept a disk in the pool.</summary>
    private void GoOnAfterRetry() => WakeIf(
        (_retrier.Successes != _successesAtPlan && (Rebuilder.Obstacle ?? Reshaper.Obstacle) is not null)
        || (_current is not (JobKind.Rebuild or JobKind.Remove) && Directory.Disks.Any(Rebuilder.IsEmptied)));

    private void LookForHotData()
    {
        if (Running.IsCompleted && !_store.Vitals.IsObstructed && !Directory.Chores.IsPaused(JobKind.Tune) && _tuner.HasWork())
        {
            _wantsTuning = true;
            Wake();
        }
    }

    private async Task RunAsync()
    {
        await Task.Yield();
        while (_isWanted)
        {
            await _store.Vitals.WaitUntilUnobstructedAsync();
            try
            {
                using var hold = await _bypasses.HoldAsync();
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
        SetAlarm();
        _successesAtPlan = _retrier.Successes;
        _isRetryAwaited |= Rebuilder.Work() == JobKind.Rebuild;
        await _pace.RepeatAfterErrorsAsync(async () =>
        {
            await Rebuilder.RunAsync();
            return Rebuilder.Obstacle is null;
        });
        if (_retrier.HasWork && !_pace.IsInterrupted)
        {
            await _retrier.RunAsync();
            Rebuilder.NoteEmptied();
        }

        _isRetryAwaited &= _pace.IsInterrupted;
        await RetireAsync();
        SetAlarm();
        if (_pace.IsInterrupted)
        {
            return;
        }

        _rebuilt.Raise();
        _isWanted = false;
        foreach (var kind in Runnable().TakeWhile(_ => !_pace.IsInterrupted))
        {
            Begin(kind);
            await (kind switch { JobKind.Scrub => _scrubber.RunAsync(), JobKind.Tune => _tuner.RunAsync(), _ => Reshaper.RunAsync(kind) });
            SetAlarm();
        }

        _wantsTuning = false;
    }

    private void Begin(JobKind kind)
    {
        _current = kind;
        _pace.Begin(kind);
    }

    private void SetAlarm()
    {
        var waits = Directory.Disks.Where(disk => !Rebuilder.MustEmpty(disk)).Select(Rebuilder.GraceLeft);
        if (waits.Append(Rebuilder.IsWorthRetrying || Reshaper.IsWorthRetrying ? RetryAfter : null).Min() is { } wait)
        {
            _alarm.Set(wait);
        }
    }

    /// <summary>An emptied disk that is being replaced or removed leaves the pool. Any other stays listed, in case it returns.</summary>
    private async Task RetireAsync()
    {
        if (Directory.Disks.Any(Rebuilder.IsEmptied))
        {
            _isRetiring = true;
            await _jobs.RunAsync(async () =>
            {
                await _checkpointer.RunIfAnythingIsLoggedAsync();
                var done = Directory.Disks.Where(Rebuilder.IsEmptied).ToLookup(disk => disk.Record.IsLeaving);
                done[false].ToList().ForEach(disk => disk.Record = disk.Record with { Fate = Fate.GivenUp });
                (Departing = [.. done[true]]).ForEach(_store.DirectoryWriter.Remove);
                await _store.DirectoryWriter.CommitAsync();
                await Departing.Select(disk => disk.EraseAsync()).AllAsync();
            });
            _isRetiring = false;
        }
    }
}
