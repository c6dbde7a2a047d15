namespace Motley.Cli.Control;

internal enum Steering
{
    Start,
    Pause,
    Cancel,

    /// <summary>Give up the blocks that cannot be read, and then start.</summary>
    GiveUp,

    /// <summary>Go on with whatever the pool remembers, and decide nothing new.</summary>
    Continue,
}

/// <param name="Kind">The job.</param>
/// <param name="Steering">What is to become of it.</param>
/// <param name="LimitBytesPerSecond">Null leaves the limit as it is, and zero removes it.</param>
internal sealed record SteerJob(JobKind Kind, Steering Steering, long? LimitBytesPerSecond = null) : ControlRequest
{
    public override async Task ApplyToAsync(Pool pool, IClients clients)
    {
        if (LimitBytesPerSecond is not { } limit)
        {
            await SteerAsync(pool);
            return;
        }

        await pool.LimitJobsAsync(limit == 0 ? null : limit);
        await FinishAsync(pool, () => SteerAsync(pool));
    }

    private static async Task GiveUpAndRebuildAsync(Pool pool)
    {
        await pool.GiveUpUnreadableBlocksAsync();
        await FinishAsync(pool, pool.StartRebuildAsync);
    }

    private Task SteerAsync(Pool pool) => (Steering, Kind) switch
    {
        (Steering.Pause, _) => pool.PauseJobAsync(Kind),
        (Steering.Cancel, _) => pool.CancelJobAsync(Kind),
        (Steering.GiveUp, _) => GiveUpAndRebuildAsync(pool),
        (Steering.Continue, _) => pool.ContinueJobsAsync(),
        (_, JobKind.Scrub) => pool.StartScrubAsync(),
        (_, JobKind.Balance) => pool.StartBalanceAsync(),
        (_, JobKind.Rebuild) => pool.StartRebuildAsync(),
        _ => pool.ResumeJobAsync(Kind),
    };
}
