using System.Runtime.CompilerServices;
using System.Runtime.ExceptionServices;
using System.Threading.Tasks.Sources;

namespace Motley.Primitives;

/// <summary>
/// A result to come, for one awaiter, which can be used again once that has taken it. It allocates nothing, and resumes its awaiter
/// as a task would: at once if it is kept on the awaiter's own context, and otherwise by way of that context or the thread pool.
/// An awaiter that asks for no context is resumed at once, so that <see cref="ValueTask.AsTask"/> does not leave the executor.
/// </summary>
internal class Promise<T> : IValueTaskSource<T>, IValueTaskSource, IThreadPoolWorkItem
{
    private static readonly SendOrPostCallback Resume = static self => ((Promise<T>)self!).Execute();

    private volatile PromiseState _stage;
    private short _round;
    private T? _result;
    private ExceptionDispatchInfo? _failure;
    private (Action<object?> Continuation, object? State, SynchronizationContext? Context, bool ComesBack) _awaiter;

    private enum PromiseState
    {
        Open,
        Awaited,
        Kept,
    }

    /// <summary>The awaiter is always resumed by way of its context, or of the thread pool if it has none or asks for none.</summary>
    public bool ResumesLater { get; init; }

    public ValueTask<T> Task => new(this, _round);

    public ValueTask PlainTask => new(this, _round);

    public void SetResult(T result)
    {
        _result = result;
        Keep();
    }

    public void SetException(Exception failure)
    {
        _failure = ExceptionDispatchInfo.Capture(failure);
        Keep();
    }

    public ValueTaskSourceStatus GetStatus(short token) =>
        token != _round ? throw Misused()
        : _stage != PromiseState.Kept ? ValueTaskSourceStatus.Pending
        : _failure is null ? ValueTaskSourceStatus.Succeeded
        : _failure.SourceException is OperationCanceledException ? ValueTaskSourceStatus.Canceled
        : ValueTaskSourceStatus.Faulted;

    public T GetResult(short token)
    {
        if (token != _round || _stage != PromiseState.Kept)
        {
            throw Misused();
        }

        var (result, failure) = (_result, _failure);
        (_result, _failure, _awaiter, _stage) = (default, null, default, PromiseState.Open);
        _round++;
        Recycle();
        failure?.Throw();
        return result!;
    }

    void IValueTaskSource.GetResult(short token) => GetResult(token);

    public void OnCompleted(Action<object?> continuation, object? state, short token, ValueTaskSourceOnCompletedFlags flags)
    {
        if (token != _round || _awaiter.Continuation is not null)
        {
            throw Misused();
        }

        var comesBack = (flags & ValueTaskSourceOnCompletedFlags.UseSchedulingContext) != 0;
        var context = comesBack ? SynchronizationContext.Current : null;
        if ((flags & ValueTaskSourceOnCompletedFlags.FlowExecutionContext) != 0 && ExecutionContext.Capture() is { } ambient)
        {
            continuation = Within(ambient, continuation);
        }

        if (comesBack && context is null && TaskScheduler.Current != TaskScheduler.Default)
        {
            continuation = On(TaskScheduler.Current, continuation);
        }

        _awaiter = (continuation, state, context, comesBack);
        if (Interlocked.CompareExchange(ref _stage, PromiseState.Awaited, PromiseState.Open) == PromiseState.Kept)
        {
            ResumeLater();
        }
    }

    public void Execute() => _awaiter.Continuation(_awaiter.State);

    /// <summary>The result has been taken, and the promise is as new.</summary>
    protected virtual void Recycle()
    {
    }

    private static InvalidOperationException Misused() => new("A ValueTask must be awaited once, and has no result until it completes.");

    private static Action<object?> Within(ExecutionContext ambient, Action<object?> continuation) =>
        state => ExecutionContext.Run(ambient, continuation.Invoke, state);

    private static Action<object?> On(TaskScheduler scheduler, Action<object?> continuation) =>
        state => new TaskFactory(scheduler).StartNew(continuation, state);

    private void Keep()
    {
        if (Interlocked.Exchange(ref _stage, PromiseState.Kept) != PromiseState.Awaited)
        {
            return;
        }

        if (!ResumesLater && (!_awaiter.ComesBack
            || (_awaiter.Context == SynchronizationContext.Current && RuntimeHelpers.TryEnsureSufficientExecutionStack())))
        {
            Execute();
        }
        else
        {
            ResumeLater();
        }
    }

    private void ResumeLater()
    {
        if (_awaiter.Context is { } context)
        {
            context.Post(Resume, this);
        }
        else
        {
            ThreadPool.UnsafeQueueUserWorkItem(this, preferLocal: false);
        }
    }
}
