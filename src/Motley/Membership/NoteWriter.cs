using Motley.Runtime;

namespace Motley.Membership;

/// <summary>
/// Keeps the host's note up to date, and decides whether the pool may go on when the host cannot store it.
/// <para>
/// An old note does harm in only one way: it <i>misleads</i> if it vouches for a disk that is now out of service. Should that disk
/// later be the only one at hand, <see cref="RollCall"/> would take it for current. So a note that misleads and cannot be saved is
/// made void, after which it takes all the disks, or force, to open the pool. If that fails too, a majority of the disks goes on, and
/// fewer take no writes until the host recovers. Reads never wait for the note.
/// </para>
/// </summary>
internal sealed class NoteWriter(INoteKeeper keeper, Vitals vitals, Limits limits)
{
    private const string NoAnswer = "Motley's home does not answer";

    private static readonly TimeSpan RetryAfter = TimeSpan.FromSeconds(1);

    /// <summary>For a note that nothing waits for.</summary>
    private static readonly TimeSpan RetryLazilyAfter = TimeSpan.FromSeconds(30);

    private PoolNote? _latest;

    /// <summary>Returns when volumes may be written with the disks that the note has in service. Otherwise halts and throws.</summary>
    public async Task SaveAsync(PoolNote note)
    {
        _latest = note;
        var patience = keeper.IsBusy ? TimeSpan.Zero : IsMisleading(note) ? limits.HangAfter : limits.StallAfter;
        var attempt = TrySaveAsync(note);
        await ((Task)attempt).WaitAsync(patience, vitals.Clock)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);

        // A home that is merely slow is not worth a warning.
        if ((attempt.IsCompleted || IsMisleading(note)) && await ProblemOfAsync(attempt) is { } problem)
        {
            vitals.Logger.NoteNotSaved($"{problem}.");
        }

        if (IsMisleading(note) && 2 * note.VouchedDisks.Count() <= note.Disks.Count)
        {
            attempt = await HoldWritesAsync(note, attempt);
        }

        _ = vitals.RunInBackgroundAsync(() => RetryLazilyAsync(note, attempt));
    }

    private static async Task<string?> ProblemOfAsync(Task<string?> attempt) => attempt.IsCompleted ? await attempt : NoAnswer;

    private bool IsMisleading(PoolNote truth) => keeper.VouchedDisks.Except(truth.VouchedDisks).Any();

    /// <summary>Returns why the note could not be saved, or null.</summary>
    private async Task<string?> TrySaveAsync(PoolNote note)
    {
        try
        {
            await keeper.SaveAsync(note);
            return null;
        }
        catch (IOException failure)
        {
            if (note == _latest && vitals.HaltReason is null && IsMisleading(note))
            {
                await keeper.VoidAsync()
                    .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);
            }

            return failure.Message.Split(" Mend that")[0].TrimEnd('.');
        }
    }

    /// <summary>Returns the last attempt, once the stored note no longer misleads.</summary>
    private async Task<Task<string?>> HoldWritesAsync(PoolNote note, Task<string?> attempt)
    {
        var finding = $"Pool '{note.Name}' has no majority of its disks in service, and the host's note that would vouch for them " +
            $"cannot be saved: {await ProblemOfAsync(attempt)}. Everything that was flushed is safe.";
        while (IsMisleading(note) && vitals.WaitsForRoom && vitals.HaltReason is null)
        {
            vitals.NoteObstacle ??= new MotleyException(MotleyError.NoSpace, $"{finding} Writes are refused until that is mended.");
            attempt = attempt.IsCompleted ? TrySaveAsync(note) : attempt;
            await Task.Delay(RetryAfter, vitals.Clock);
        }

        vitals.NoteObstacle = null;
        if (IsMisleading(note))
        {
            vitals.Halt(new MotleyException(MotleyError.Unavailable, $"{finding} Mend that, and open the pool again."));
        }

        vitals.ThrowIfHalted();
        return attempt;
    }

    private async Task RetryLazilyAsync(PoolNote note, Task<string?> attempt)
    {
        while (await attempt is not null)
        {
            await Task.Delay(RetryLazilyAfter, vitals.Clock);
            if (note != _latest || vitals.HaltReason is not null)
            {
                return;
            }

            attempt = TrySaveAsync(note);
        }
    }
}
