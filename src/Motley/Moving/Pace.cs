using Motley.Directories;
using Motley.Membership;
using Motley.Runtime;

namespace Motley.Moving;

/// <summary>
/// Holds the mover back while it is paused or ahead of its limit or a disk is failing, tells it when to drop its work, and counts that
/// work.
/// </summary>
internal sealed class Pace
{
    private readonly Signal _changed = new();
    private readonly PoolDirectory _directory;
    private readonly Vitals _vitals;
    private readonly Alarm _alarm;
    private long _lastTime;
    private long _lastBytes;
    private long _startTime;
    private long _bytesAtStart;

    public Pace(PoolDirectory directory, Vitals vitals)
    {
        (_directory, _vitals, _alarm) = (directory, vitals, new Alarm(vitals.Clock, _changed.Raise));
        vitals.Worsened += _changed.Raise;
        vitals.Recovered += NoteNewChores;
    }

    public JobKind Kind { get; private set; }

    /// <summary>The plan is out of date.</summary>
    public bool IsInterrupted { get; private set; }

    public long DoneBytes { get; set; }

    public long TotalBytes { get; set; }

    /// <summary>Why the work has paused by itself, or null.</summary>
    public string? Holdup => FailingDisk is { } disk
        ? $"It is paused because disk {disk.Name} fails every read. Nothing has been given up, and it goes on when that recovers."
        : null;

    /// <summary>At the speed since the work began, or was last resumed.</summary>
    public TimeSpan? TimeLeft => DoneBytes > _bytesAtStart && !IsPaused
        ? _vitals.Clock.GetElapsedTime(_startTime) * Math.Clamp((double)(TotalBytes - DoneBytes) / (DoneBytes - _bytesAtStart), 0, 1e5)
        : null;

    private Member? FailingDisk => _directory.Disks.FirstOrDefault(disk => disk.ReadErrors.IsFailing);

    private bool IsPaused => _directory.Chores.IsPaused(Kind) || FailingDisk is not null;

    public void Begin(JobKind kind)
    {
        (Kind, IsInterrupted, DoneBytes, TotalBytes) = (kind, false, 0, 0);
        NoteNewChores();
    }

    /// <summary>Counts the extents of some groups as the work that is left.</summary>
    public void Expect(IEnumerable<Group> groups) =>
        TotalBytes = DoneBytes + groups.Sum(group => group.UsedSlots.SetCount * _directory.Geometry.ExtentBytes);

    public void NoteNewChores()
    {
        (_startTime, _bytesAtStart) = (_vitals.Clock.GetTimestamp(), DoneBytes);
        _changed.Raise();
    }

    public void Interrupt()
    {
        IsInterrupted = true;
        _changed.Raise();
    }

    /// <summary>Returns false if the work should be dropped. Throws if the pool is closing or obstructed.</summary>
    public async ValueTask<bool> WaitAsync()
    {
        for (_vitals.ThrowIfObstructed(); !IsInterrupted; _vitals.ThrowIfObstructed())
        {
            var chores = _directory.Chores;
            var owed = TimeSpan.FromSeconds(chores.LimitBytesPerSecond == 0 ? 0 : (double)_lastBytes / chores.LimitBytesPerSecond);
            var left = owed - _vitals.Clock.GetElapsedTime(_lastTime);
            if (!IsPaused && (owed == TimeSpan.Zero || left <= TimeSpan.Zero))
            {
                return true;
            }

            if (!IsPaused)
            {
                _alarm.Set(left);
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
            recoveries = _vitals.Recoveries;
            if (await tryWork())
            {
                return;
            }

            await _directory.Disks.ToList().Select(disk => disk.ReadErrors.CheckAsync()).AllAsync();
            while (FailingDisk is not null && !IsInterrupted)
            {
                _vitals.ThrowIfObstructed();
                await _changed.WaitAsync();
            }
        }
        while (recoveries != _vitals.Recoveries && !IsInterrupted);
    }

    /// <summary>Counts work against the limit, as it starts.</summary>
    public void Spend(long bytes) => (_lastTime, _lastBytes) = (_vitals.Clock.GetTimestamp(), bytes);
}
