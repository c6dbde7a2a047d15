namespace Motley.Nbd.Payloads;

/// <summary>One connection's share of the <see cref="ChunkPool"/>. One thread rents; any thread returns.</summary>
internal sealed class BufferQuota(ChunkPool pool) : IDisposable
{
    private readonly object _gate = new();
    private readonly List<Chunk> _chunks = [];
    private int _rentedCount;

    public Payload? TryRent(int lengthBytes)
    {
        lock (_gate)
        {
            return Take(lengthBytes);
        }
    }

    /// <summary>Waits, if it must, for this connection's earlier payloads to come back.</summary>
    public Payload Rent(int lengthBytes)
    {
        lock (_gate)
        {
            while (true)
            {
                if (Take(lengthBytes) is { } payload)
                {
                    return payload;
                }

                Monitor.Wait(_gate);
            }
        }
    }

    /// <summary>Rents a payload for every piece, waiting likewise, and returns how many. None if they could never all fit.</summary>
    public int RentAll(Piece.Cuts pieces, Span<Payload> payloads)
    {
        var count = 0;
        lock (_gate)
        {
            foreach (var piece in pieces)
            {
                Payload? payload;
                while ((payload = Take(piece.LengthBytes)) is null && _rentedCount > count)
                {
                    Monitor.Wait(_gate);
                }

                if (payload is null)
                {
                    ReturnAll(payloads[..count]);
                    return 0;
                }

                payloads[count++] = payload.Value;
            }
        }

        return count;
    }

    public void ReturnAll(ReadOnlySpan<Payload> payloads)
    {
        foreach (ref readonly var payload in payloads)
        {
            Return(payload);
        }
    }

    public void Return(in Payload payload)
    {
        if (payload.Chunk is not { } chunk)
        {
            return;
        }

        lock (_gate)
        {
            chunk.Release(payload);
            _rentedCount--;
            if (_chunks.Count > 1 && chunk.IsFree)
            {
                _chunks.Remove(chunk);
                pool.GiveBack(chunk, _chunks.Count);
            }

            Monitor.Pulse(_gate);
        }
    }

    public void Dispose()
    {
        lock (_gate)
        {
            if (_rentedCount != 0)
            {
                throw new InvalidOperationException($"A connection ended with {_rentedCount} payloads in use.");
            }

            _chunks.ForEach(chunk => pool.GiveBack(chunk, chunksStillHeld: 0));
            _chunks.Clear();
        }
    }

    private Payload? Take(int lengthBytes)
    {
        Payload? payload = null;
        for (var i = 0; i < _chunks.Count && payload is null; i++)
        {
            payload = _chunks[i].TryTake(lengthBytes);
        }

        if (payload is null && pool.TryTake(_chunks.Count) is { } chunk)
        {
            _chunks.Add(chunk);
            payload = chunk.TryTake(lengthBytes);
        }

        _rentedCount += payload is null ? 0 : 1;
        return payload;
    }
}
