using System.Runtime.CompilerServices;

namespace Motley.Simulation.Running;

/// <summary>
/// An executor and a clock on the calling thread. Time jumps to the next timer when nothing else is ready, and alarms for one moment ring
/// in the order in which they were set. So a run depends on nothing outside.
/// </summary>
internal sealed class VirtualClock : SynchronizationContext
{
    private readonly Queue<(SendOrPostCallback Callback, object? State)> _ready = new();
    private readonly PriorityQueue<Action, Due> _alarms = new();
    private long _order;

    public VirtualClock() => Provider = new ClockProvider(this);

    public double NowMs { get; private set; }

    /// <summary>This clock, as the engine takes it.</summary>
    public TimeProvider Provider { get; }

    public override void Post(SendOrPostCallback d, object? state) => _ready.Enqueue((d, state));

    public void At(double ms, Action action) => _alarms.Enqueue(action, new Due(Math.Max(ms, NowMs), _order++));

    public Sleep Until(double ms) => new(this, ms);

    /// <summary>Runs some work until it ends, or <paramref name="goesOn"/> says no. Whatever else is under way is abandoned.</summary>
    public void Run(Func<Task> work, Func<bool> goesOn)
    {
        var outer = Current;
        SetSynchronizationContext(this);
        try
        {
            var task = work();
            while (!task.IsCompleted && goesOn())
            {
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
            return;
        }

        NowMs = _alarms.TryDequeue(out var action, out var due)
            ? due.Ms
            : throw new InvalidOperationException("The work waits for something that will never happen.");
        action();
    }

    public readonly struct Sleep(VirtualClock clock, double untilMs) : ICriticalNotifyCompletion
    {
        public bool IsCompleted => false;

        public Sleep GetAwaiter() => this;

        public void GetResult() => _ = untilMs;

        public void OnCompleted(Action continuation) => clock.At(untilMs, continuation);

        public void UnsafeOnCompleted(Action continuation) => clock.At(untilMs, continuation);
    }

    private readonly record struct Due(double Ms, long Order) : IComparable<Due>
    {
        public int CompareTo(Due other) => Ms < other.Ms ? -1 : Ms > other.Ms ? 1 : Order.CompareTo(other.Order);
    }

    private sealed class ClockProvider(VirtualClock clock) : TimeProvider
    {
        public override long TimestampFrequency => 1_000_000_000;

        public override long GetTimestamp() => (long)(clock.NowMs * 1e6);

        public override DateTimeOffset GetUtcNow() => DateTimeOffset.UnixEpoch.AddMilliseconds(clock.NowMs);

        public override ITimer CreateTimer(TimerCallback callback, object? state, TimeSpan dueTime, TimeSpan period)
        {
            var timer = new Timer(clock, () => callback(state));
            timer.Change(dueTime, period);
            return timer;
        }
    }

    private sealed class Timer(VirtualClock clock, Action callback) : ITimer
    {
        private int _setting;
        private bool _isDisposed;

        public bool Change(TimeSpan dueTime, TimeSpan period)
        {
            var setting = ++_setting;
            if (dueTime != Timeout.InfiniteTimeSpan)
            {
                clock.At(clock.NowMs + dueTime.TotalMilliseconds, () =>
                {
                    if (setting == _setting && !_isDisposed)
                    {
                        Change(period, period);
                        callback();
                    }
                });
            }

            return !_isDisposed;
        }

        public void Dispose() => _isDisposed = true;

        public ValueTask DisposeAsync()
        {
            Dispose();
            return default;
        }
    }
}
