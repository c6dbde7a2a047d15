namespace Motley.Runtime;

/// <summary>
/// Runs the engine's code one piece at a time, so that its state needs no locks: between two awaits nothing else changes it.
/// A caller that finds the strand idle runs on its own thread; otherwise its work queues for a thread of the pool.
/// A test or a simulator puts its own context in the strand's place, and the engine is then deterministic.
/// </summary>
internal sealed class Strand : SynchronizationContext, IThreadPoolWorkItem
{
    private readonly Lock _lock = new();
    private readonly Queue<(SendOrPostCallback Callback, object? State)> _queue = new();
    private bool _busy;

    /// <summary>Starts an operation on the strand. Whoever awaits the result from outside resumes outside.</summary>
    public ValueTask RunAsync<TState>(TState state, Func<TState, ValueTask> operation)
    {
        if (!TryEnter())
        {
            return new ValueTask(QueueAsync(state, operation));
        }

        var outer = Current;
        SetSynchronizationContext(this);
        try
        {
            return operation(state);
        }
        finally
        {
            SetSynchronizationContext(outer);
            Leave();
        }
    }

    public Task RunAsync(Func<Task> operation) => RunAsync(operation, static run => new ValueTask(run())).AsTask();

    public async Task<T> RunAsync<T>(Func<Task<T>> operation)
    {
        Task<T>? started = null;
        await RunAsync(() => (Task)(started = operation())).ConfigureAwait(false);
        return await started!.ConfigureAwait(false);
    }

    public override void Post(SendOrPostCallback d, object? state)
    {
        lock (_lock)
        {
            _queue.Enqueue((d, state));
            if (_busy)
            {
                return;
            }

            _busy = true;
        }

        ThreadPool.UnsafeQueueUserWorkItem(this, preferLocal: false);
    }

    public override SynchronizationContext CreateCopy() => this;

    void IThreadPoolWorkItem.Execute()
    {
        SetSynchronizationContext(this);
        while (TryTake(out var work))
        {
            work.Callback(work.State);
        }

        SetSynchronizationContext(null);
    }

    private Task QueueAsync<TState>(TState state, Func<TState, ValueTask> operation)
    {
        var done = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        Post(started => _ = RelayAsync(), null);
        return done.Task;

        async Task RelayAsync()
        {
            try
            {
                await operation(state);
                done.SetResult();
            }
            catch (Exception error)
            {
                done.SetException(error);
            }
        }
    }

    private bool TryEnter()
    {
        lock (_lock)
        {
            var wasIdle = !_busy;
            _busy = true;
            return wasIdle;
        }
    }

    private bool TryTake(out (SendOrPostCallback Callback, object? State) work)
    {
        lock (_lock)
        {
            return _busy = _queue.TryDequeue(out work);
        }
    }

    private void Leave()
    {
        lock (_lock)
        {
            _busy = _queue.Count > 0;
            if (!_busy)
            {
                return;
            }
        }

        ThreadPool.UnsafeQueueUserWorkItem(this, preferLocal: false);
    }
}
