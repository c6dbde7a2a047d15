using System.Runtime.CompilerServices;

namespace Motley.Runtime;

/// <summary>Lets only so many operations on the strand be under way at once, first come first served.</summary>
internal sealed class Throttle(int width)
{
    private readonly Line _waiting = new();
    private int _inside;

    [AsyncMethodBuilder(typeof(Pooled<>))]
    public async ValueTask<Pass> EnterAsync()
    {
        if (_inside < width)
        {
            _inside++;
        }
        else
        {
            await _waiting;
        }

        return new Pass(this);
    }

    private void Leave() => _inside -= _waiting.LetFirstGo() ? 0 : 1;

    public readonly struct Pass(Throttle throttle) : IDisposable
    {
        public void Dispose() => throttle.Leave();
    }
}
