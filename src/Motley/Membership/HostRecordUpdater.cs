using Motley.Primitives;

namespace Motley.Membership;

/// <summary>
/// Keeps the host record up to date, and decides whether the pool may go on when the host cannot store it.
/// <para>
/// An old host record does harm in only one way: it <i>misleads</i> if it vouches for a disk that is now out of service. Should that disk
/// later be the only one at hand, <see cref="QuorumCheck"/> would take it for current. So a host record that misleads and cannot be saved
/// is made void, after which it takes all the disks, or force, to open the pool. If that fails too, a majority of the disks goes on, and
/// fewer take no writes until the host recovers. Reads never wait for the host record.
/// </para>
/// </summary>
internal sealed class HostRecordUpdater(IHostRecordStore recordStore, PoolRunState runState, Limits limits)
{
    private const string NoAnswer = "Motley's home does not answer";

    private static readonly TimeSpan RetryAfter = TimeSpan.FromSeconds(1);

    /// <summary>For a host record that nothing waits for.</summary>
    private static readonly TimeSpan RetryLazilyAfter = TimeSpan.FromSeconds(30);

    private HostRecord? _latest;

    /// <summary>
    /// Returns when volumes may be written with the disks that the host record has in service. Otherwise halts and throws.
    /// </summary>
    public async Task SaveAsync(HostRecord hostRecord)
    {
        _latest = hostRecord;
        var patience = recordStore.IsBusy ? TimeSpan.Zero : IsMisleading(hostRecord) ? limits.HangAfter : limits.StallAfter;
        var attempt = TrySaveAsync(hostRecord);
        await ((Task)attempt).WaitAsync(patience, runState.Clock)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);

        // A home that is merely slow is not worth a warning.
        if ((attempt.IsCompleted || IsMisleading(hostRecord)) && await ProblemOfAsync(attempt) is { } problem)
        {
            runState.Logger.NoteNotSaved($"{problem}.");
        }

        if (IsMisleading(hostRecord) && 2 * hostRecord.VouchedDisks.Count() <= hostRecord.Disks.Count)
        {
            attempt = await HoldWritesAsync(hostRecord, attempt);
        }

        _ = runState.RunInBackgroundAsync(() => RetryLazilyAsync(hostRecord, attempt));
    }

    private static async Task<string?> ProblemOfAsync(Task<string?> attempt) => attempt.IsCompleted ? await attempt : NoAnswer;

    private bool IsMisleading(HostRecord truth) => recordStore.VouchedDisks.Except(truth.VouchedDisks).Any();

    /// <summary>Returns why the host record could not be saved, or null.</summary>
    private async Task<string?> TrySaveAsync(HostRecord hostRecord)
    {
        try
        {
            await recordStore.SaveAsync(hostRecord);
            return null;
        }
        catch (IOException failure)
        {
            if (hostRecord == _latest && runState.HaltReason is null && IsMisleading(hostRecord))
            {
                await recordStore.VoidAsync()
                    .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);
            }

            return failure.Message.Split(" Mend that")[0].TrimEnd('.');
        }
    }

    /// <summary>Returns the last attempt, once the stored host record no longer misleads.</summary>
    private async Task<Task<string?>> HoldWritesAsync(HostRecord hostRecord, Task<string?> attempt)
    {
        var finding = $"Pool '{hostRecord.Name}' has no majority of its disks in service, and the host record that would vouch for them " +
            $"cannot be saved: {await ProblemOfAsync(attempt)}. Everything that was flushed is safe.";
        while (IsMisleading(hostRecord) && runState.WaitsForRoom && runState.HaltReason is null)
        {
            runState.HostRecordSuspendReason ??= new MotleyException(
                MotleyError.NoSpace, $"{finding} Writes are refused until that is mended.");
            attempt = attempt.IsCompleted ? TrySaveAsync(hostRecord) : attempt;
            await Task.Delay(RetryAfter, runState.Clock);
        }

        runState.HostRecordSuspendReason = null;
        if (IsMisleading(hostRecord))
        {
            runState.Halt(new MotleyException(MotleyError.Unavailable, $"{finding} Mend that, and open the pool again."));
        }

        runState.ThrowIfHalted();
        return attempt;
    }

    private async Task RetryLazilyAsync(HostRecord hostRecord, Task<string?> attempt)
    {
        while (await attempt is not null)
        {
            await Task.Delay(RetryLazilyAfter, runState.Clock);
            if (hostRecord != _latest || runState.HaltReason is not null)
            {
                return;
            }

            attempt = TrySaveAsync(hostRecord);
        }
    }
}
