using Motley.Devices;
using Motley.Devices.Scheduling;
using Motley.Primitives;

namespace Motley.Membership.Replicas;

/// <summary>
/// The copies that one disk has yet to write, by where they go. It writes them in the background, sweeping the disk from edge to hub.
/// <code>
///   pending  --- its turn comes --->  in flight  --->  landed
///      '--- dropped: a newer write has come, or its slab has been given up
/// </code>
/// A write waits for every earlier one in flight to the same place. So an old copy never lands on newer bytes, even another group's.
/// Nothing here is stored. A crash leaves outdated copies, which the checksum table shows up like any other wrong bytes.
/// </summary>
/// <param name="disk">The disk.</param>
/// <param name="context">Its pool's.</param>
/// <param name="isInUse">Whether a slab is still used as a map says.</param>
internal sealed class PropagationQueue(PoolDisk disk, DiskContext context, Func<ReplicaMap, bool> isInUse)
{
    /// <summary>A client may have to wait for one such write.</summary>
    private const int MostBlocksAtOnce = 64;

    private readonly Dictionary<long, (ReplicaMap Map, Memory<byte> Bytes)> _pending = [];
    private readonly SortedSet<long> _order = [];
    private readonly List<PendingWrite> _flights = [];
    private long _sweptTo;
    private bool _isPropagating;

    public int Count => _pending.Count;

    private long Next => _order.Max < _sweptTo ? _order.Min : _order.GetViewBetween(_sweptTo, long.MaxValue).Min;

    /// <summary>Whether some blocks of the disk hold the last that was meant for them.</summary>
    public bool HasLanded(long first, int blocks)
    {
        for (var block = first; block < first + blocks && _pending.Count > 0; block++)
        {
            if (_pending.ContainsKey(block))
            {
                return false;
            }
        }

        return !IsInFlight(first, blocks);
    }

    public bool IsInFlight(long first, int blocks) => _flights.Count > 0 && Overlapping(first, blocks).Any();

    /// <summary>Notes that all copies of some blocks but one are outdated. If the queue is full, the caller works it off.</summary>
    public async ValueTask AddAsync(ReplicaMap map, long first, ReadOnlyMemory<Memory<byte>> blocks, int writtenCopy)
    {
        for (var at = 0; at < blocks.Length; at++)
        {
            while (_pending.Count >= context.Schedule.MostPendingReplicas)
            {
                await WriteNextAsync(Priority.Commit);
            }

            var bytes = DummyBuffer.Is(blocks.Span[at].Span) ? blocks.Span[at] : blocks.Span[at].ToArray();
            for (var copy = 0; copy < map.Copies && isInUse(map); copy++)
            {
                if (copy != writtenCopy)
                {
                    var block = map.Locate(first + at, copy).Block;
                    _pending[block] = (map, bytes);
                    _order.Add(block);
                }
            }
        }

        _ = _isPropagating ? null : context.RunState.RunInBackgroundAsync(PropagateAsync);
    }

    /// <summary>Writes in place of whatever was pending there. The caller has the disk's turn.</summary>
    public async ValueTask<IoStatus> LandAsync(long first, ReadOnlyMemory<Memory<byte>> blocks, Priority priority)
    {
        for (var block = first; block < first + blocks.Length; block++)
        {
            Drop(block);
        }

        var (earlier, flight) = (WaitForFlightsAsync(first, blocks.Length), new PendingWrite(first, first + blocks.Length, new Signal()));
        _flights.Add(flight);
        try
        {
            await earlier;
            return await disk.Io.ServeAsync(first * Block.Bytes, blocks, priority, isWrite: true);
        }
        finally
        {
            _flights.Remove(flight);
            flight.Landed.Raise();
        }
    }

    public async Task WaitForFlightsAsync(long first, long blocks)
    {
        if (!(_flights.Count == 0))
        {
            foreach (var landing in Overlapping(first, blocks).Select(flight => flight.Landed.WaitAsync()).ToList())
            {
                await landing;
            }
        }
    }

    public async Task DrainAsync()
    {
        while (_pending.Count > 0)
        {
            await WriteNextAsync(Priority.Commit);
        }

        await WaitForFlightsAsync(0, long.MaxValue);
    }

    private IEnumerable<PendingWrite> Overlapping(long first, long blocks) =>
        _flights.Where(flight => flight.First < first + blocks && first < flight.End);

    private void Drop(long block) => _ = _pending.Remove(block) && _order.Remove(block);

    private async Task PropagateAsync()
    {
        for (_isPropagating = true; _pending.Count > 0;)
        {
            await WriteNextAsync(Priority.Background);
        }

        _isPropagating = false;
    }

    /// <summary>A copy that cannot be written is dropped: its disk is out of service, or its host has no room for a luxury.</summary>
    private async ValueTask WriteNextAsync(Priority priority)
    {
        await disk.Queue.Enter(Next * Block.Bytes, priority, isWrite: true);
        var (startMs, first) = (disk.Queue.NowMs, Next);
        List<Memory<byte>> blocks = [];
        while (blocks.Count < MostBlocksAtOnce && _pending.TryGetValue(first + blocks.Count, out var replica) && isInUse(replica.Map))
        {
            blocks.Add(replica.Bytes);
        }

        Drop(first);
        _sweptTo = first + blocks.Count;
        try
        {
            if (blocks.Count > 0)
            {
                await LandAsync(first, blocks.ToArray(), priority);
            }
        }
        finally
        {
            disk.Queue.Leave(disk.Queue.NowMs - startMs);
        }
    }

    private sealed record PendingWrite(long First, long End, Signal Landed);
}
