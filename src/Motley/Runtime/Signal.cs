namespace Motley.Runtime;

/// <summary>Lets code on the strand wait for the next time that something happens.</summary>
internal sealed class Signal
{
    private TaskCompletionSource? _next;

    public bool HasWaiters => _next is not null;

    public Task WaitAsync() => (_next ??= new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously)).Task;

    public void Raise()
    {
        _next?.SetResult();
        _next = null;
    }
}
