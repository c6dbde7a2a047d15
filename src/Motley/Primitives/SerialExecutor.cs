using System.Runtime.CompilerServices;

namespace Motley.Primitives;

/// <summary>
/// Runs the engine's code one piece at a time, so that its state needs no locks: between two awaits nothing else changes it.
/// A caller that finds the executor idle runs on its own thread; otherwise its work queues for a thread of the pool.
/// A test or a simulator puts its own context in the executor's place, and the engine is then deterministic.
/// </summary>
internal sealed class SerialExecutor : SynchronizationContext, IThreadPoolWorkItem
{
    [ThreadStatic]
    private static (bool IsOffered, SerialExecutor? Taker) _help;

    private readonly Lock _lock = new();
    private readonly Queue<(SendOrPostCallback Callback, object? State)> _queue = new();
    private bool _busy;

    /// <summary>
    /// Saves waking a thread of the pool: if this one posts to an idle executor before it disposes the result, it then runs what waits
    /// there.
    /// </summary>
    public static HelpScope Help()
    {
        _help = (IsOffered: true, null);
        return default;
    }

    /// <summary>Starts an operation on the executor. Whoever awaits the result from outside resumes outside.</summary>
    public ValueTask RunAsync<TState>(TState state, Func<TState, ValueTask> operation)
    {
        if (!TryEnter())
        {
            return QueuedCall<TState>.Queue(this, state, operation);
        }

        var outer = Current;
        SetSynchronizationContext(this);
        try
        {
            var started = operation(state);
            return started.IsCompleted ? started : QueuedCall<TState>.Follow(started);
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

        if (_help.IsOffered)
        {
            _help = (IsOffered: false, this);
        }
        else
        {
            ThreadPool.UnsafeQueueUserWorkItem(this, preferLocal: false);
        }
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

    /// <summary>What is posted meanwhile is left to the pool, since the helper has work of its own.</summary>
    private void RunWhatWaits()
    {
        int count;
        lock (_lock)
        {
            count = _queue.Count;
        }

        var outer = Current;
        SetSynchronizationContext(this);
        for (; count > 0 && TryTake(out var work); count--)
        {
            work.Callback(work.State);
        }

        SetSynchronizationContext(outer);
        Leave();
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

    public readonly struct HelpScope : IDisposable
    {
        public void Dispose()
        {
            (var taker, _help) = (_help.Taker, default);
            taker?.RunWhatWaits();
        }
    }

    /// <summary>An operation that did not end at once. Its caller, whatever it asks for, is not resumed as part of it.</summary>
    private sealed class QueuedCall<TState> : Promise<bool>
    {
        private readonly Action _end;
        private (TState State, Func<TState, ValueTask> Operation) _queued;
        private ValueTaskAwaiter _started;

        public QueuedCall() => (_end, ResumesLater) = (End, true);

        public static ValueTask Queue(SerialExecutor executor, TState state, Func<TState, ValueTask> operation)
        {
            var visit = SharedPool<QueuedCall<TState>>.Rent();
            visit._queued = (state, operation);
            executor.Post(static visit => ((QueuedCall<TState>)visit!).Begin(), visit);
            return visit.PlainTask;
        }

        public static ValueTask Follow(ValueTask started)
        {
            var visit = SharedPool<QueuedCall<TState>>.Rent();
            visit.EndAfter(started);
            return visit.PlainTask;
        }

        protected override void Recycle()
        {
            (_queued, _started) = (default, default);
            SharedPool<QueuedCall<TState>>.Return(this);
        }

        private void Begin()
        {
            ValueTask started;
            try
            {
                started = _queued.Operation(_queued.State);
            }
            catch (Exception failure)
            {
                started = ValueTask.FromException(failure);
            }

            EndAfter(started);
        }

        private void EndAfter(ValueTask started)
        {
            _started = started.GetAwaiter();
            if (_started.IsCompleted)
            {
                End();
            }
            else
            {
                _started.UnsafeOnCompleted(_end);
            }
        }

        private void End()
        {
            try
            {
                _started.GetResult();
            }
            catch (Exception failure)
            {
                SetException(failure);
                return;
            }

            SetResult(true);
        }
    }
}
