using System.Runtime.CompilerServices;

namespace Motley.Runtime;

/// <summary>A reader-writer lock for code on the strand. One that waits to be alone holds back those who come after it.</summary>
internal sealed class Gate
{
    private readonly Line _emptied = new();
    private readonly Line _opened = new();
    private int _sharing;
    private int _heldBack;
    private bool _closed;

    public ValueTask<Pass> ShareAsync()
    {
        if (_closed)
        {
            return ShareOnceOpenAsync();
        }

        _sharing++;
        return new(new Pass(this, alone: false));
    }

    /// <summary>Only one caller at a time may ask for this.</summary>
    [AsyncMethodBuilder(typeof(Pooled<>))]
    public async ValueTask<Pass> CloseAsync()
    {
        Invariant.Holds(!_closed, _sharing);
        _closed = true;
        while (_sharing > 0)
        {
            await _emptied;
        }

        return new Pass(this, alone: true);
    }

    /// <summary>Everyone held back by one closing gets in before the next.</summary>
    [AsyncMethodBuilder(typeof(Pooled<>))]
    private async ValueTask<Pass> ShareOnceOpenAsync()
    {
        _heldBack++;
        await _opened;
        return new Pass(this, alone: false);
    }

    private void Release(bool alone)
    {
        if (alone)
        {
            (_closed, _sharing, _heldBack) = (false, _heldBack, 0);
            _opened.LetAllGo();
        }
        else if (--_sharing == 0)
        {
            _emptied.LetAllGo();
        }
    }

    public readonly struct Pass(Gate gate, bool alone) : IDisposable
    {
        public void Dispose() => gate.Release(alone);
    }
}
