namespace Motley.Runtime;

/// <summary>A reader-writer lock for code on the strand. One that waits to be alone holds back those who come after it.</summary>
internal sealed class Gate
{
    private readonly Signal _emptied = new();
    private readonly Signal _opened = new();
    private int _sharing;
    private int _heldBack;
    private bool _closed;

    public async ValueTask<Pass> ShareAsync()
    {
        if (_closed)
        {
            // Everyone held back by one closing gets in before the next.
            _heldBack++;
            await _opened.WaitAsync();
        }
        else
        {
            _sharing++;
        }

        return new Pass(this, alone: false);
    }

    /// <summary>Only one caller at a time may ask for this.</summary>
    public async ValueTask<Pass> CloseAsync()
    {
        Invariant.Holds(!_closed, _sharing);
        _closed = true;
        while (_sharing > 0)
        {
            await _emptied.WaitAsync();
        }

        return new Pass(this, alone: true);
    }

    private void Release(bool alone)
    {
        if (alone)
        {
            (_closed, _sharing, _heldBack) = (false, _heldBack, 0);
            _opened.Raise();
        }
        else if (--_sharing == 0)
        {
            _emptied.Raise();
        }
    }

    public readonly struct Pass(Gate gate, bool alone) : IDisposable
    {
        public void Dispose() => gate.Release(alone);
    }
}
