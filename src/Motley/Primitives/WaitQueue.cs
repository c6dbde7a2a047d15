using System.Runtime.CompilerServices;

namespace Motley.Primitives;

/// <summary>Code on the executor that awaits this waits in line, and resumes some time after it is let go. It allocates nothing.</summary>
internal sealed class WaitQueue : ICriticalNotifyCompletion
{
    private readonly Queue<(Action Resume, SynchronizationContext Strand)> _waiting = new();

    public bool IsEmpty => _waiting.Count == 0;

    public bool IsCompleted => false;

    public WaitQueue GetAwaiter() => this;

    public void GetResult() => _ = IsCompleted;

    public void OnCompleted(Action continuation) => UnsafeOnCompleted(continuation);

    public void UnsafeOnCompleted(Action continuation) => _waiting.Enqueue((continuation, SynchronizationContext.Current!));

    /// <summary>Returns false if nobody waits.</summary>
    public bool LetFirstGo()
    {
        if (!_waiting.TryDequeue(out var first))
        {
            return false;
        }

        first.Strand.Post(static resume => ((Action)resume!)(), first.Resume);
        return true;
    }

    public void LetAllGo()
    {
        while (LetFirstGo())
        {
        }
    }
}
