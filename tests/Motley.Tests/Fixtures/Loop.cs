namespace Motley.Tests.Fixtures;

/// <summary>
/// A strand and a clock on the calling thread. Time moves only when nothing is ready, so a run depends on nothing outside.
/// </summary>
internal sealed class Loop : SynchronizationContext
{
    private static readonly TimeSpan Patience = TimeSpan.FromHours(1);

    private readonly Queue<(SendOrPostCallback Callback, object State)> _ready = new();
    private readonly PriorityQueue<Action, (TimeSpan Due, long Order)> _later = new();
    private TimeSpan _now;
    private long _order;

    public Loop() => Clock = new LoopClock(this);

    public TimeProvider Clock { get; }

    /// <summary>Once set, nothing more runs: whatever was under way is abandoned, as in a crash.</summary>
    public bool IsStopped { get; set; }

    public override void Post(SendOrPostCallback d, object state) => _ready.Enqueue((d, state));

    public void After(TimeSpan delay, Action action) => _later.Enqueue(action, (_now + delay, _order++));

    public Task SleepAsync(TimeSpan delay)
    {
        var done = new TaskCompletionSource();
        After(delay, done.SetResult);
        return done.Task;
    }

    /// <summary>Runs until the work ends or the loop is stopped.</summary>
    public void Run(Func<Task> work)
    {
        var outer = Current;
        SetSynchronizationContext(this);
        try
        {
            var (task, deadline) = (work(), _now + Patience);
            while (!task.IsCompleted && !IsStopped)
            {
                Assert.True(_now < deadline && _ready.Count + _later.Count > 0, "The work hangs.");
                Step();
            }

            if (task.IsCompleted)
            {
                task.GetAwaiter().GetResult();
            }
        }
        finally
        {
            SetSynchronizationContext(outer);
        }
    }

    private void Step()
    {
        if (_ready.TryDequeue(out var next))
        {
            next.Callback(next.State);
        }
        else if (_later.TryDequeue(out var action, out var when))
        {
            _now = when.Due;
            action();
        }
    }

    private sealed class LoopClock(Loop loop) : TimeProvider
    {
        public override ITimer CreateTimer(TimerCallback callback, object state, TimeSpan dueTime, TimeSpan period)
        {
            var timer = new LoopTimer(loop, () => callback(state));
            timer.Change(dueTime, period);
            return timer;
        }
    }

    private sealed class LoopTimer(Loop loop, Action callback) : ITimer
    {
        private int _setting;

        public bool Change(TimeSpan dueTime, TimeSpan period)
        {
            var setting = ++_setting;
            if (dueTime != Timeout.InfiniteTimeSpan)
            {
                loop.After(dueTime, () =>
                {
                    if (setting == _setting)
                    {
                        Change(period, period);
                        callback();
                    }
                });
            }

            return true;
        }

        public void Dispose() => _setting++;

        public ValueTask DisposeAsync()
        {
            Dispose();
            return default;
        }
    }
}
