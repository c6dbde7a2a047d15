namespace Motley.Devices.Tracking;

/// <summary>
/// Shares a disk between requests, which may overlap, and probes, whose times mean something only if they have it to themselves.
/// A probe waits for the requests that came before it, and those that it held up go before the next probe, so neither side starves.
/// </summary>
internal sealed class ProbeLock
{
    private TaskCompletionSource? _probeEnded;
    private TaskCompletionSource? _drained;
    private int _running;
    private int _held;
    private long _entries;

    /// <summary>Lets a request in. It disposes of the pass when the disk has answered.</summary>
    public async ValueTask<ProbeScope> EnterAsync()
    {
        if (_probeEnded is { } probe)
        {
            _held++;
            await probe.Task;
        }
        else
        {
            _running++;
        }

        return new ProbeScope(this, ++_entries, foundIdle: _running == 1);
    }

    public async Task<T> AloneAsync<T>(Func<Task<T>> probe)
    {
        while (_probeEnded is { } other)
        {
            await other.Task;
        }

        var ended = _probeEnded = new TaskCompletionSource();
        try
        {
            if (!(_running == 0))
            {
                await (_drained = new TaskCompletionSource()).Task;
            }

            return await probe();
        }
        finally
        {
            (_running, _held, _probeEnded, _drained) = (_held, 0, null, null);
            ended.SetResult();
        }
    }

    private void Leave()
    {
        if (--_running == 0)
        {
            _drained?.SetResult();
        }
    }

    public readonly struct ProbeScope(ProbeLock probeLock, long entry, bool foundIdle) : IDisposable
    {
        /// <summary>Whether no other request has been at the disk with this one.</summary>
        public bool WasAlone => foundIdle && probeLock._entries == entry;

        public bool IsLast => probeLock._running == 1;

        public void Dispose() => probeLock.Leave();
    }
}
