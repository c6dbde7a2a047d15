using Motley.Disks;
using Motley.Membership;
using Motley.Pools;
using Motley.Runtime;

namespace Motley.Hosting;

/// <summary>
/// Keeps a pool open, from one engine to the next. A disk that returns may have writes in its log that it never made, and may have been
/// used elsewhere meanwhile; opening a pool already deals with all that. So to take a disk back, the steward holds the callers off,
/// closes the engine and opens another. Call it only on the strand.
/// </summary>
internal sealed class Steward
{
    private readonly Gate _calls = new();
    private readonly Throttle _reopenings = new(1);
    private readonly TaskCompletionSource _stopped = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly Func<IReadOnlyList<IDisk>, bool, Task<Engine>> _open;
    private PoolStatus? _statusWhileReopening;
    private MotleyException? _failure;

    /// <param name="engine">The first engine.</param>
    /// <param name="open">Opens another on some disks, by force or not.</param>
    public Steward(Engine engine, Func<IReadOnlyList<IDisk>, bool, Task<Engine>> open)
    {
        (_open, Engine) = (open, engine);
        Adopt(engine);
    }

    /// <summary>Raised with a new engine, before any caller is let in.</summary>
    public event Action? Reopened;

    /// <inheritdoc cref="Engine.ReopeningWanted"/>
    public event Action? ReopeningWanted;

    public Engine Engine { get; private set; }

    public Task Stopped => _stopped.Task;

    /// <summary>With those that have just left, and must stay open until their labels are erased.</summary>
    public List<IDisk> DisksInService =>
        [.. Engine.Store.Directory.Disks.Union(Engine.Mover.Departing).Where(disk => disk.InService).Select(disk => disk.Source!)];

    /// <summary>The engine stays the same until the pass is disposed.</summary>
    public ValueTask<Gate.Pass> EnterAsync() => _calls.ShareAsync();

    public async Task CallAsync(Func<Engine, Task> call)
    {
        try
        {
            await CallOnceAsync(call);
        }
        catch (FullDisks.InTheWayException full)
        {
            await ChangeEngineAsync(joining: [], leftOut: full.Disks);
            await Engine.Store.Vitals.OutwaitFullHostAsync(() => CallOnceAsync(call));
        }
    }

    /// <summary>
    /// Does long work ahead of a call. It holds no pass, since a disk's return would wait for that, and every caller behind it. Closing
    /// an engine ends the work, which then starts again with the next.
    /// </summary>
    public async Task PrepareAsync(Func<Engine, Task> work)
    {
        for (Engine? used = null; used != Engine; (await EnterAsync()).Dispose())
        {
            try
            {
                await work(used = Engine);
            }
            catch (MotleyException)
            {
                // If it was not the closing, the call meets the same obstacle and tells of it.
            }
        }
    }

    public PoolStatus Describe() => _statusWhileReopening ?? Engine.Describe();

    public async Task WaitForJobsAsync()
    {
        for (Engine? waited = null; waited != Engine || !Engine.Mover.Running.IsCompleted; (await EnterAsync()).Dispose())
        {
            await (waited = Engine).Mover.Running;
        }

        Engine.Store.Vitals.ThrowIfHalted();
    }

    /// <summary>Throws if the pool had to go on without the disks.</summary>
    public Task TakeBackAsync(IReadOnlyList<IDisk> disks) => ChangeEngineAsync(disks, leftOut: []);

    /// <summary>Holds for the engines to come as well.</summary>
    public void StopWaiting()
    {
        Engine.StopWaiting();
        Reopened += () => Engine.StopWaiting();
    }

    public Task CloseAsync() => _failure is not null ? Task.FromException(_failure) : Engine.CloseAsync();

    private async Task CallOnceAsync(Func<Engine, Task> call)
    {
        using var pass = await EnterAsync();
        await call(Engine);
    }

    /// <summary>Throws if the pool had to go on with the disks that it had.</summary>
    private async Task ChangeEngineAsync(IReadOnlyList<IDisk> joining, IReadOnlyList<Member> leftOut)
    {
        using var turn = await _reopenings.EnterAsync();

        // This may wait long for the host's note, and reads must go on meanwhile.
        await Engine.SettleAsync();
        using var pass = await _calls.CloseAsync();
        Engine.Store.Vitals.ThrowIfStuck();
        _statusWhileReopening = Engine.Describe();
        MotleyException? refusal;
        try
        {
            refusal = await ReopenAsync(joining, leftOut);
        }
        catch (Exception failure)
        {
            _failure = failure as MotleyException ?? new MotleyException(MotleyError.Unavailable, failure.Message);
            Engine.Store.Vitals.Logger.Halted(failure.Message, failure is MotleyException ? null : failure);
            throw _failure;
        }
        finally
        {
            _statusWhileReopening = null;
            NoticeHalt();
        }

        if (refusal is not null)
        {
            throw refusal;
        }
    }

    private async Task<MotleyException?> ReopenAsync(IReadOnlyList<IDisk> joining, IReadOnlyList<Member> leftOut)
    {
        var hadJobs = !Engine.Mover.Running.IsCompleted;
        try
        {
            await Engine.CloseAsync();
        }
        catch (MotleyException) when (Engine.HasClosed)
        {
            // A volume has lost writes. Those who hold it will go on being told so.
        }

        MotleyException? refusal = null;
        var kept = DisksInService;
        try
        {
            var next = await _open([.. kept.Except(leftOut.Select(disk => disk.Source!)), .. joining], false);

            // No change of disks is worth a pool that cannot write, unless that is what it was and all that was hoped for.
            var mustWrite = leftOut.Count > 0 || (joining.Count > 0 && !Engine.Store.Vitals.IsReadOnly);
            if (mustWrite && next.Store.Vitals.ReadOnlyReason is { } shortage)
            {
                await next.CloseAsync();
                throw shortage.Copy();
            }

            Engine = next;
            foreach (var disk in next.Store.Directory.Disks.Where(disk => leftOut.Any(full => full.Record.Id == disk.Record.Id)))
            {
                disk.Record = disk.Record with { Fault = Member.NoRoom };
            }
        }
        catch (MotleyException failure)
        {
            (refusal, Engine) = (failure, await _open(kept, true));
        }

        // A pool that was opened for one command starts no job by itself.
        if (hadJobs && Engine.Mover.Running.IsCompleted)
        {
            Engine.Mover.Wake();
        }

        Adopt(Engine);
        Reopened?.Invoke();
        return refusal;
    }

    private void Adopt(Engine engine)
    {
        engine.Store.Vitals.Worsened += NoticeHalt;
        engine.ReopeningWanted += () => ReopeningWanted?.Invoke();
        NoticeHalt();
    }

    private void NoticeHalt()
    {
        if (_statusWhileReopening is null && Engine.Store.Vitals.HaltReason is not null)
        {
            _stopped.TrySetResult();
        }
    }
}
