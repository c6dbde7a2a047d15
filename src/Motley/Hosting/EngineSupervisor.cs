using Motley.Devices;
using Motley.Engine;
using Motley.Membership;
using Motley.Primitives;

namespace Motley.Hosting;

/// <summary>
/// Keeps a pool open, from one engine to the next. A disk that returns may have writes in its log that it never made, and may have been
/// used elsewhere meanwhile; opening a pool already deals with all that. So to take a disk back, the steward holds the callers off,
/// closes the engine and opens another. Call it only on the executor.
/// </summary>
internal sealed class EngineSupervisor
{
    private readonly AsyncRwLock _calls = new();
    private readonly AsyncSemaphore _reopenings = new(1);
    private readonly TaskCompletionSource _stopped = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly Func<IReadOnlyList<IDisk>, bool, Task<PoolEngine>> _open;
    private PoolStatus? _statusWhileReopening;
    private MotleyException? _failure;

    /// <param name="engine">The first engine.</param>
    /// <param name="open">Opens another on some disks, by force or not.</param>
    public EngineSupervisor(PoolEngine engine, Func<IReadOnlyList<IDisk>, bool, Task<PoolEngine>> open)
    {
        (_open, Engine) = (open, engine);
        Adopt(engine);
    }

    /// <summary>Raised with a new engine, before any caller is let in.</summary>
    public event Action? Reopened;

    /// <inheritdoc cref="PoolEngine.ReopeningWanted"/>
    public event Action? ReopeningWanted;

    public PoolEngine Engine { get; private set; }

    public Task Stopped => _stopped.Task;

    /// <summary>With those that have just left, and must stay open until their labels are erased.</summary>
    public List<IDisk> DisksInService =>
        [.. Engine.Store.Metadata.Disks.Union(Engine.JobScheduler.Departing).Where(disk => disk.InService).Select(disk => disk.Source!)];

    /// <summary>The engine stays the same until the pass is disposed.</summary>
    public ValueTask<AsyncRwLock.LockScope> EnterAsync() => _calls.EnterSharedAsync();

    public async Task CallAsync(Func<PoolEngine, Task> call)
    {
        try
        {
            await CallOnceAsync(call);
        }
        catch (FullDisks.InTheWayException full)
        {
            await ChangeEngineAsync(joining: [], leftOut: full.Disks);
            await Engine.Store.RunState.OutwaitFullHostAsync(() => CallOnceAsync(call));
        }
    }

    /// <summary>
    /// Does long work ahead of a call. It holds no pass, since a disk's return would wait for that, and every caller behind it. Closing
    /// an engine ends the work, which then starts again with the next.
    /// </summary>
    public async Task PrepareAsync(Func<PoolEngine, Task> work)
    {
        for (PoolEngine? used = null; used != Engine; (await EnterAsync()).Dispose())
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
        for (PoolEngine? waited = null; waited != Engine || !Engine.JobScheduler.Running.IsCompleted; (await EnterAsync()).Dispose())
        {
            await (waited = Engine).Upkeep.Running;
            await waited.JobScheduler.Running;
        }

        Engine.Store.RunState.ThrowIfHalted();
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

    private async Task CallOnceAsync(Func<PoolEngine, Task> call)
    {
        using var held = await EnterAsync();
        await call(Engine);
    }

    /// <summary>Throws if the pool had to go on with the disks that it had.</summary>
    private async Task ChangeEngineAsync(IReadOnlyList<IDisk> joining, IReadOnlyList<PoolDisk> leftOut)
    {
        using var turn = await _reopenings.EnterAsync();

        // This may wait long for the host record, and reads must go on meanwhile.
        await Engine.SettleAsync();
        using var held = await _calls.EnterExclusiveAsync();
        Engine.Store.RunState.ThrowIfStuck();
        _statusWhileReopening = Engine.Describe();
        MotleyException? refusal;
        try
        {
            refusal = await ReopenAsync(joining, leftOut);
        }
        catch (Exception failure)
        {
            _failure = failure as MotleyException ?? new MotleyException(MotleyError.Unavailable, failure.Message);
            Engine.Store.RunState.Logger.Halted(failure.Message, failure is MotleyException ? null : failure);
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

    private async Task<MotleyException?> ReopenAsync(IReadOnlyList<IDisk> joining, IReadOnlyList<PoolDisk> leftOut)
    {
        var (hadJobs, hadUpkeep) = (!Engine.JobScheduler.Running.IsCompleted, !Engine.Upkeep.Running.IsCompleted);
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
            var mustWrite = leftOut.Count > 0 || (joining.Count > 0 && !Engine.Store.RunState.IsReadOnly);
            if (mustWrite && next.Store.RunState.ReadOnlyReason is { } shortage)
            {
                await next.CloseAsync();
                throw shortage.Copy();
            }

            Engine = next;
            foreach (var disk in next.Store.Metadata.Disks.Where(disk => leftOut.Any(full => full.Record.Id == disk.Record.Id)))
            {
                disk.Record = disk.Record with { Fault = PoolDisk.NoRoom };
            }
        }
        catch (MotleyException failure)
        {
            (refusal, Engine) = (failure, await _open(kept, true));
        }

        if (hadUpkeep)
        {
            Engine.Upkeep.Retry();
        }

        // A pool that was opened for one command starts no job by itself.
        if (hadJobs && Engine.JobScheduler.Running.IsCompleted)
        {
            Engine.JobScheduler.Wake();
        }

        Adopt(Engine);
        Reopened?.Invoke();
        return refusal;
    }

    private void Adopt(PoolEngine engine)
    {
        engine.Store.RunState.Worsened += NoticeHalt;
        engine.ReopeningWanted += () => ReopeningWanted?.Invoke();
        NoticeHalt();
    }

    private void NoticeHalt()
    {
        if (_statusWhileReopening is null && Engine.Store.RunState.HaltReason is not null)
        {
            _stopped.TrySetResult();
        }
    }
}
