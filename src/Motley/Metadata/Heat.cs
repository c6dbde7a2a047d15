using System.Runtime.InteropServices;

namespace Motley.Metadata;

/// <summary>How many random requests each extent of a volume has had lately. Only the parts that have had any take memory.</summary>
internal sealed class Heat
{
    private const int ChunkExtents = 256;

    private readonly Dictionary<int, (float Reads, float Writes)[]> _chunks = [];
    private long _lastEndBytes = -1;

    /// <summary>For all the extents together.</summary>
    public Demand Total { get; private set; }

    public IEnumerable<(int Extent, Demand Count)> All => _chunks.SelectMany(chunk => chunk.Value
        .Select((count, at) => (Extent: (chunk.Key * ChunkExtents) + at, Count: new Demand(count.Reads, count.Writes)))
        .Where(extent => extent.Count.Total > 0));

    public Demand this[int extent] => _chunks.GetValueOrDefault(extent / ChunkExtents)?[extent % ChunkExtents] is var (reads, writes)
        ? new Demand(reads, writes)
        : default;

    /// <summary>Returns false for a request that goes on where the last ended. That needs no seek, and a scan is no hot spot.</summary>
    public bool Count(int extent, long offsetBytes, long lengthBytes, bool isWrite)
    {
        (var isRandom, _lastEndBytes) = (offsetBytes != _lastEndBytes, offsetBytes + lengthBytes);
        if (isRandom)
        {
            var chunk =
                CollectionsMarshal.GetValueRefOrAddDefault(_chunks, extent / ChunkExtents, out _) ??= new (float, float)[ChunkExtents];
            (isWrite ? ref chunk[extent % ChunkExtents].Writes : ref chunk[extent % ChunkExtents].Reads)++;
            Total += isWrite ? new Demand(0, 1) : new Demand(1, 0);
        }

        return isRandom;
    }

    public void Halve()
    {
        Total *= 0.5;
        foreach (var chunk in _chunks.Values)
        {
            foreach (ref var count in chunk.AsSpan())
            {
                count = (count.Reads / 2, count.Writes / 2);
            }
        }
    }
}
