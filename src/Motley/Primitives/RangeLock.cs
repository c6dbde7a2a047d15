using System.Runtime.CompilerServices;

namespace Motley.Primitives;

/// <summary>Locks ranges of blocks, shared or alone, in the order of asking. Nobody may ask while holding a range.</summary>
internal sealed class RangeLock
{
    private readonly List<Scope> _asked = [];
    private readonly Signal _released = new();
    private long _tickets;

    public ValueTask<Scope> EnterAllAsync() => EnterAsync(0, long.MaxValue, isShared: false);

    [AsyncMethodBuilder(typeof(PooledTaskBuilder<>))]
    public async ValueTask<Scope> EnterAsync(long first, long end, bool isShared)
    {
        var scope = new Scope(this, _tickets++, first, end, isShared);
        _asked.Add(scope);
        while (MustWait(scope))
        {
            await _released.NextAsync();
        }

        return scope;
    }

    private bool MustWait(Scope scope)
    {
        for (var index = 0; _asked[index].Ticket != scope.Ticket; index++)
        {
            if (_asked[index] is var other && other.First < scope.End && scope.First < other.End && !(other.IsShared && scope.IsShared))
            {
                return true;
            }
        }

        return false;
    }

    public readonly record struct Scope(RangeLock Owner, long Ticket, long First, long End, bool IsShared) : IDisposable
    {
        public void Dispose()
        {
            Owner._asked.Remove(this);
            Owner._released.Raise();
        }
    }
}
