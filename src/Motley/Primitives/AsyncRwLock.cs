using System.Runtime.CompilerServices;

namespace Motley.Primitives;

/// <summary>A reader-writer lock for code on the executor. One that waits to be alone holds back those who come after it.</summary>
internal sealed class AsyncRwLock
{
    private readonly WaitQueue _emptied = new();
    private readonly WaitQueue _released = new();
    private int _sharing;
    private int _heldBack;
    private bool _isExclusive;

    /// <summary>Somebody has it alone.</summary>
    public bool IsHeldExclusively => _isExclusive && _sharing == 0;

    public ValueTask<LockScope> EnterSharedAsync()
    {
        if (_isExclusive)
        {
            return ShareOnceReleasedAsync();
        }

        _sharing++;
        return new(new LockScope(this, alone: false));
    }

    /// <summary>Only one caller at a time may ask for this.</summary>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder<>))]
    public async ValueTask<LockScope> EnterExclusiveAsync()
    {
        Invariant.Holds(!_isExclusive, _sharing);
        _isExclusive = true;
        while (_sharing > 0)
        {
            await _emptied;
        }

        return new LockScope(this, alone: true);
    }

    /// <summary>Everyone held back by one closing gets in before the next.</summary>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder<>))]
    private async ValueTask<LockScope> ShareOnceReleasedAsync()
    {
        _heldBack++;
        await _released;
        return new LockScope(this, alone: false);
    }

    private void Release(bool alone)
    {
        Invariant.Holds(alone ? IsHeldExclusively : _sharing > 0, (alone, _sharing));
        if (alone)
        {
            (_isExclusive, _sharing, _heldBack) = (false, _heldBack, 0);
            _released.LetAllGo();
        }
        else if (--_sharing == 0)
        {
            _emptied.LetAllGo();
        }
    }

    public readonly struct LockScope(AsyncRwLock rowLock, bool alone) : IDisposable
    {
        public void Dispose() => rowLock.Release(alone);
    }
}
