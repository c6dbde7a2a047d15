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
    private readonly Pace _pace;
    private readonly Switcher _switcher;
    private readonly Scrubber _scrubber;
    private readonly Alarm _alarm;
    private readonly Alarm _roomAlarm;
    private readonly bool _startsByItself;
    private bool _isWanted;
    private bool _hasFreedSpace;
    private bool _isRetiring;
    private bool _isScrubbing;

    /// <param name="store">The pool.</param>
    /// <param name="jobs">Its queue.</param>
    /// <param name="parts">Its data path.</param>
    /// <param name="classic">In classic mode, that path's steps.</param>
    /// <param name="settings">How to work.</param>
    public Mover(Store store, JobQueue jobs, VolumeParts parts, IStepSource? classic, MoveSettings settings)
    {
        (_store, _jobs, _checkpointer, _startsByItself) = (store, jobs, parts.Checkpointer, settings.StartsByItself);
        var steps = classic ?? new LedgerSteps(store, jobs, new RowMender(store, jobs, parts.Committer, parts.Cache));
        _pace = new Pace(store.Directory, store.Vitals);
        _switcher = new Switcher(store, jobs, parts.Checkpointer);
        _scrubber = new Scrubber(store, jobs, parts.Upkeep, steps, _pace, settings);
        Rebuilder = new(store, jobs, steps, _switcher, classic is null ? new Regrouper(store, jobs, parts, _pace) : null, _pace, settings);
        _alarm = new Alarm(store.Vitals.Clock, Wake);
        _roomAlarm = new Alarm(store.Vitals.Clock, LookForRoom);
        parts.Admin.FreedSpace += () => WakeIf(Rebuilder.Obstacle is not null && _startsByItself);
        parts.Reclaimer.FreedSpace += NoteFreedSpace;
    }

    /// <summary>Ends when no more can be done, or the pool is closing.</summary>
    public Task Running { get; private set; } = Task.CompletedTask;

    /// <summary>Ends the next time that no more can be rebuilt, without waiting for a scrub.</summary>
    public Task Rebuilt => _rebuilt.WaitAsync();

    public Rebuilder Rebuilder { get; }

    private PoolDirectory Directory => _store.Directory;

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
        _pace.Interrupt();
        Running = Running.IsCompleted ? _store.Vitals.RunInBackgroundAsync(RunAsync) : Running;
    }

    /// <summary>Like <see cref="Wake"/>, but a mover that waits to be asked goes on waiting.</summary>
    public void Reconsider() => WakeIf(_startsByItself || !Running.IsCompleted);

    /// <summary>Runs as the last job.</summary>
    public async Task StopAsync()
    {
        _alarm.Stop();
        _roomAlarm.Stop();
        await Running;
        await _switcher.SwitchAllAsync();
    }

    public async Task ScrubAsync()
    {
        await _jobs.RunAsync(_scrubber.BeginAsync);
        _isWanted |= !_isScrubbing;
        WakeIf(Running.IsCompleted);
    }

    /// <summary>Pauses, resumes, limits or cancels, and makes that last.</summary>
    public Task AdjustAsync(Func<Chores, Chores> change) => _jobs.RunAsync(() =>
    {
        Directory.Chores = change(Directory.Chores);
        _pace.NoteNewChores();
        WakeIf(_isScrubbing && !Directory.Chores.IsScrubbing);
        return _store.DirectoryWriter.CommitAsync();
    });

    /// <summary>The job under way first, and then any that waits.</summary>
    public List<JobStatus> Describe()
    {
        var isRunning = !Running.IsCompleted;
        var isRebuilding = isRunning && (_isWanted || !_isScrubbing) && (_isRetiring || Rebuilder.HasWork());
        List<JobStatus> jobs = isRebuilding ? [new() { Kind = JobKind.Rebuild }] : [];
        jobs.AddRange(Directory.Chores.IsScrubbing ? [new() { Kind = JobKind.Scrub }] : []);
        if (jobs.Count > 0 && isRunning && _isScrubbing == (jobs[0].Kind == JobKind.Scrub))
        {
            var doneBytes = Math.Min(_pace.DoneBytes, _pace.TotalBytes);
            jobs[0] = jobs[0] with { DoneBytes = doneBytes, TotalBytes = _pace.TotalBytes, TimeLeft = _pace.TimeLeft };
        }

        return jobs;
    }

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

    private async Task RunAsync()
    {
        await Task.Yield();
        while (_isWanted)
        {
            await _store.Vitals.WaitUntilUnobstructedAsync();
            _isWanted = false;
            try
            {
                await WorkAsync();
            }
            catch (MotleyException failure) when (failure.Error is MotleyError.NoSpace or MotleyError.Unavailable)
            {
                // The host is full, which is outwaited, or a disk was lost, which has asked for another plan.
                _isWanted |= failure.Error == MotleyError.NoSpace;
            }
            finally
            {
                _isScrubbing = _isRetiring = false;
            }
        }
    }

    private async Task WorkAsync()
    {
        _pace.Begin(JobKind.Rebuild);
        SetAlarm();
        await Rebuilder.RunAsync();
        await RetireAsync();
        SetAlarm();
        if (_pace.IsInterrupted)
        {
            return;
        }

        _rebuilt.Raise();
        if (Directory.Chores.IsScrubbing)
        {
            (_isScrubbing, _isWanted) = (true, false);
            _pace.Begin(JobKind.Scrub);
            await _scrubber.RunAsync();
        }
    }

    private void SetAlarm()
    {
        var waits = Directory.Disks.Where(disk => !Rebuilder.MustEmpty(disk)).Select(Rebuilder.GraceLeft);
        if (waits.Append(Rebuilder.IsWorthRetrying ? RetryAfter : null).Min() is { } wait)
        {
            _alarm.Set(wait);
        }
    }

    /// <summary>An emptied disk that is being replaced leaves the pool. Any other stays listed, in case it returns.</summary>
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
                done[true].ToList().ForEach(_store.DirectoryWriter.Remove);
                await _store.DirectoryWriter.CommitAsync();
                await done[true].Select(disk => disk.EraseAsync()).AllAsync();
            });
            _isRetiring = false;
        }
    }
}
