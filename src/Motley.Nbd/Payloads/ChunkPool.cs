namespace Motley.Nbd.Payloads;

/// <summary>
/// All of a server's payload memory.
/// <code>
///   one for each connection          shared
///   [A][B][C][ ][ ] ... [ ]          [A][A][A][A][B][B][ ][ ] ... [ ]
/// </code>
/// A connection's first chunk is its right, and no piece of a request is larger than a chunk. So a connection only ever waits for
/// its own requests, whatever stalled clients hold. It may borrow more while it has borrowed fewer than are left, which gives one
/// busy connection half of the shared chunks and evens out between several. Chunks are made on first use and kept.
/// </summary>
internal sealed class ChunkPool(int sharedChunks)
{
    private readonly Lock _gate = new();
    private readonly Stack<Chunk> _idle = [];
    private int _unborrowedChunks = sharedChunks;

    public Chunk? TryTake(int chunksHeld)
    {
        lock (_gate)
        {
            if (chunksHeld > 0)
            {
                if (chunksHeld - 1 >= _unborrowedChunks)
                {
                    return null;
                }

                _unborrowedChunks--;
            }

            return _idle.TryPop(out var chunk) ? chunk : new Chunk();
        }
    }

    public void GiveBack(Chunk chunk, int chunksStillHeld)
    {
        lock (_gate)
        {
            _idle.Push(chunk);
            if (chunksStillHeld > 0)
            {
                _unborrowedChunks++;
            }
        }
    }
}
