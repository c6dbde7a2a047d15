namespace Motley.Runtime;

/// <summary>Lets only so many operations on the strand be under way at once, first come first served.</summary>
internal sealed class Throttle(int width)
{
    private readonly Queue<TaskCompletionSource> _waiting = new();
    private int _inside;

    public async ValueTask<Pass> EnterAsync()
    {
        if (_inside < width)
        {
            _inside++;
            return new Pass(this);
        }

        var turn = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        _waiting.Enqueue(turn);
        await turn.Task;
        return new Pass(this);
    }

    private void Leave()
    {
        if (_waiting.TryDequeue(out var next))
        {
            next.SetResult();
        }
        else
        {
            _inside--;
        }
    }

    public readonly struct Pass(Throttle throttle) : IDisposable
    {
        public void Dispose() => throttle.Leave();
    }
}
