using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Volumes.Migration;

namespace Motley.Jobs;

/// <summary>
/// Holds the job scheduler back while it is paused or ahead of its limit or a disk is failing, tells it when to drop its work, and counts
/// that work.
/// </summary>
internal sealed class JobThrottle : IThrottle
{
    private readonly Signal _changed = new();
    private readonly PoolMetadata _metadata;
    private readonly PoolRunState _runState;
    private readonly ExecutorTimer _timer;
    private long _lastTime;
    private long _lastBytes;
    private long _startTime;
    private long _bytesAtStart;

    public JobThrottle(PoolMetadata metadata, PoolRunState runState)
    {
        (_metadata, _runState, _timer) = (metadata, runState, new ExecutorTimer(runState.Clock, _changed.Raise));
        runState.Worsened += _changed.Raise;
        runState.Recovered += NoteNewJobState;
    }

    public JobKind Kind { get; private set; }

    /// <summary>The plan is out of date.</summary>
    public bool IsInterrupted { get; private set; }

    public long DoneBytes { get; set; }

    public long TotalBytes { get; set; }

    /// <summary>Why the work has paused by itself, or null.</summary>
    public string? PauseReason => FailingDisk is { } disk
        ? $"It is paused because disk {disk.Name} fails every read. Nothing has been given up, and it goes on when that recovers."
        : null;

    /// <summary>At the speed since the work began, or was last resumed.</summary>
    public TimeSpan? TimeLeft => DoneBytes > _bytesAtStart && !IsPaused
        ? _runState.Clock.GetElapsedTime(_startTime) * Math.Clamp((double)(TotalBytes - DoneBytes) / (DoneBytes - _bytesAtStart), 0, 1e5)
        : null;

    private PoolDisk? FailingDisk => _metadata.Disks.FirstOrDefault(disk => disk.ReadErrors.IsFailing);

    private bool IsPaused => _metadata.JobState.IsPaused(Kind) || FailingDisk is not null;

    public void Begin(JobKind kind)
    {
        (Kind, IsInterrupted, DoneBytes, TotalBytes) = (kind, false, 0, 0);
        NoteNewJobState();
    }

    /// <summary>Counts the extents of some groups as the work that is left.</summary>
    public void Expect(IEnumerable<Group> groups) =>
        TotalBytes = DoneBytes + groups.Sum(group => group.UsedSlots.SetCount * _metadata.Geometry.ExtentBytes);

    public void NoteNewJobState()
    {
        (_startTime, _bytesAtStart) = (_runState.Clock.GetTimestamp(), DoneBytes);
        _changed.Raise();
    }

    public void Interrupt()
    {
        IsInterrupted = true;
        _changed.Raise();
    }

    /// <summary>Returns false if the work should be dropped. Throws if the pool is closing or suspended.</summary>
    public async ValueTask<bool> WaitAsync()
    {
        for (_runState.ThrowIfSuspended(); !IsInterrupted; _runState.ThrowIfSuspended())
        {
            var jobState = _metadata.JobState;
            var owed = TimeSpan.FromSeconds(jobState.LimitBytesPerSecond == 0 ? 0 : (double)_lastBytes / jobState.LimitBytesPerSecond);
            var left = owed - _runState.Clock.GetElapsedTime(_lastTime);
            if (!IsPaused && (owed == TimeSpan.Zero || left <= TimeSpan.Zero))
            {
                return true;
            }

            if (!IsPaused)
            {
                _timer.Set(left);
            }

            await _changed.WaitAsync();
        }

        return false;
    }

    /// <summary>Does some work, and does it again if it fell short while a disk was failing, once that has recovered.</summary>
    /// <param name="tryWork">Returns false if it fell short. It is called at least once.</param>
    public async Task RepeatAfterErrorsAsync(Func<Task<bool>> tryWork)
    {
        long recoveries;
        do
        {
            recoveries = _runState.Recoveries;
            if (await tryWork())
            {
                return;
            }

            await _metadata.Disks.ToList().Select(disk => disk.ReadErrors.CheckAsync()).AllAsync();
            while (FailingDisk is not null && !IsInterrupted)
            {
                _runState.ThrowIfSuspended();
                await _changed.WaitAsync();
            }
        }
        while (recoveries != _runState.Recoveries && !IsInterrupted);
    }

    /// <summary>Counts work against the limit, as it starts.</summary>
    public void Spend(long bytes) => (_lastTime, _lastBytes) = (_runState.Clock.GetTimestamp(), bytes);
}
