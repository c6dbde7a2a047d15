namespace Motley.Hosting;

/// <summary>Counts the clients that have a volume or snapshot open, or keeps them all out. Any thread may call it.</summary>
/// <param name="what">What it is, to start a sentence with.</param>
internal sealed class ClientCount(string what)
{
    private readonly Lock _lock = new();
    private int _clients;
    private string? _closedFor;

    public bool IsInUse => Volatile.Read(ref _clients) > 0;

    public IDisposable Use()
    {
        lock (_lock)
        {
            ThrowIfClosed();
            _clients++;
            return new Undo(this, () => _clients--);
        }
    }

    /// <param name="reason">What is being done to it, after "is".</param>
    public IDisposable Exclude(string reason)
    {
        lock (_lock)
        {
            ThrowIfClosed();
            _closedFor = _clients == 0 ? reason : throw new MotleyException(
                MotleyError.Busy, $"{what} is open in a client. Nothing was changed. Unmount and disconnect it first.");
            return new Undo(this, () => _closedFor = null);
        }
    }

    private void ThrowIfClosed()
    {
        if (_closedFor is not null)
        {
            throw new MotleyException(MotleyError.Busy, $"{what} is {_closedFor}. Nothing was changed. Try again when that is done.");
        }
    }

    private sealed class Undo(ClientCount count, Action undo) : IDisposable
    {
        private Action? _undo = undo;

        public void Dispose()
        {
            lock (count._lock)
            {
                _undo?.Invoke();
                _undo = null;
            }
        }
    }
}
