using System.Runtime.CompilerServices;

namespace Motley.Primitives;

/// <summary>Lets code on the executor wait for the next time that something happens.</summary>
internal sealed class Signal
{
    private TaskCompletionSource? _next;
    private WaitQueue? _line;

    public bool HasWaiters => _next is not null || _line is { IsEmpty: false };

    /// <summary>A task that may be kept, shared or dropped.</summary>
    public Task WaitAsync() => (_next ??= new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously)).Task;

    /// <summary>The same for one awaiter, with no allocation.</summary>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    public async ValueTask NextAsync() => await (_line ??= new WaitQueue());

    public void Raise()
    {
        _next?.SetResult();
        _next = null;
        _line?.LetAllGo();
    }
}
