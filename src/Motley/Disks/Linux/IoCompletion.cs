using System.Threading.Tasks.Sources;

namespace Motley.Disks.Linux;

/// <summary>The task of one queued request. It is recycled once its result is taken, so steady I/O allocates nothing.</summary>
/// <remarks>The awaiter resumes on its own context, or else on the thread pool. It never runs on a disk's worker.</remarks>
internal sealed class IoCompletion(Action<IoCompletion> recycle) : IValueTaskSource<IoStatus>
{
    private ManualResetValueTaskSourceCore<IoStatus> core;
    private (SynchronizationContext Context, Action<object?> Continuation, object? State) awaiter;

    public ValueTask<IoStatus> Task => new(this, core.Version);

    public void Complete(IoStatus status) => core.SetResult(status);

    public ValueTaskSourceStatus GetStatus(short token) => core.GetStatus(token);

    public IoStatus GetResult(short token)
    {
        var status = core.GetResult(token);
        core.Reset();
        awaiter = default;
        recycle(this);
        return status;
    }

    public void OnCompleted(Action<object?> continuation, object? state, short token, ValueTaskSourceOnCompletedFlags flags)
    {
        // The core would post to the context too, but with a new delegate each time.
        if (flags == ValueTaskSourceOnCompletedFlags.UseSchedulingContext && SynchronizationContext.Current is { } context)
        {
            awaiter = (context, continuation, state);
            core.RunContinuationsAsynchronously = false;
            core.OnCompleted(static self => ((IoCompletion)self!).Post(), this, token, ValueTaskSourceOnCompletedFlags.None);
        }
        else
        {
            core.RunContinuationsAsynchronously = true;
            core.OnCompleted(continuation, state, token, flags);
        }
    }

    private void Post() => awaiter.Context.Post(static self => ((IoCompletion)self!).Resume(), this);

    private void Resume() => awaiter.Continuation(awaiter.State);
}
