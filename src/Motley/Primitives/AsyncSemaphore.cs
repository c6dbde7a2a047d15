using System.Runtime.CompilerServices;

namespace Motley.Primitives;

/// <summary>Lets only so many operations on the executor be under way at once, first come first served.</summary>
internal sealed class AsyncSemaphore(int width)
{
    private readonly WaitQueue _waiting = new();
    private int _inside;

    [AsyncMethodBuilder(typeof(PooledTaskBuilder<>))]
    public async ValueTask<Permit> EnterAsync()
    {
        if (_inside < width)
        {
            _inside++;
        }
        else
        {
            await _waiting;
        }

        return new Permit(this);
    }

    private void Leave()
    {
        Invariant.Holds(_inside > 0, width);
        if (!_waiting.LetFirstGo())
        {
            _inside--;
        }
    }

    public readonly struct Permit(AsyncSemaphore throttle) : IDisposable
    {
        public void Dispose() => throttle.Leave();
    }
}
