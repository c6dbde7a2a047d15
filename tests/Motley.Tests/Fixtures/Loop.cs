using Motley.Simulation.Running;

namespace Motley.Tests.Fixtures;

/// <summary>The simulator's executor and clock, with a way to crash and a limit on hanging.</summary>
internal sealed class Loop
{
    private const double PatienceMs = 3_600_000;

    private readonly VirtualClock _clock = new();

    public TimeProvider Clock => _clock.Provider;

    /// <summary>Once set, nothing more runs: whatever was under way is abandoned, as in a crash.</summary>
    public bool IsStopped { get; set; }

    public void After(TimeSpan delay, Action action) => _clock.At(_clock.NowMs + delay.TotalMilliseconds, action);

    public Task SleepAsync(TimeSpan delay)
    {
        var done = new TaskCompletionSource();
        After(delay, done.SetResult);
        return done.Task;
    }

    /// <summary>Runs until the work ends or the loop is stopped.</summary>
    public void Run(Func<Task> work)
    {
        var deadlineMs = _clock.NowMs + PatienceMs;
        _clock.Run(work, () => _clock.NowMs < deadlineMs ? !IsStopped : throw new TimeoutException("The work hangs."));
    }
}
