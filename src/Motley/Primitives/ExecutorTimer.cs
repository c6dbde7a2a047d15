namespace Motley.Primitives;

/// <summary>Calls back on the executor that it was made on.</summary>
internal sealed class ExecutorTimer
{
    /// <summary>Timers cannot wait for more than a few weeks. Whoever is called early sets the timer again.</summary>
    private static readonly TimeSpan Longest = TimeSpan.FromDays(1);

    private readonly ITimer _timer;

    public ExecutorTimer(TimeProvider clock, Action ring)
    {
        var executor = SynchronizationContext.Current!;
        _timer = clock.CreateTimer(_ => executor.Post(_ => ring(), null), null, Timeout.InfiniteTimeSpan, Timeout.InfiniteTimeSpan);
    }

    /// <summary>Replaces any earlier setting.</summary>
    public void Set(TimeSpan delay) => _timer.Change(
        TimeSpan.FromMilliseconds(Math.Clamp(Math.Ceiling(delay.TotalMilliseconds), 1, Longest.TotalMilliseconds)),
        Timeout.InfiniteTimeSpan);

    public void Repeat(TimeSpan period) => _timer.Change(period, period);

    public void Clear() => Repeat(Timeout.InfiniteTimeSpan);

    /// <summary>It never rings again.</summary>
    public void Stop() => _timer.Dispose();
}
