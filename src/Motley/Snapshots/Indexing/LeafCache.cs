using Motley.Format;

namespace Motley.Snapshots.Indexing;

/// <summary>The leaves of all indexes that were used last. Those who want one that is being read share the read.</summary>
internal sealed class LeafCache(int mostRecords)
{
    private readonly Dictionary<(StoreIo, long), LinkedListNode<Cached>> _leaves = [];
    private readonly LinkedList<Cached> _byAge = [];
    private int _records;

    /// <summary>Leaves the cache as it is, for a scan.</summary>
    public async Task<IndexRecord[]> ReadAsync(StoreIo io, long slot) =>
        _leaves.TryGetValue((io, slot), out var node) && node.Value.Records.IsCompletedSuccessfully
            ? await node.Value.Records
            : io.Decode((await io.ReadPagesAsync(slot, 1, FrameKind.IndexLeaf))[0], Leaf.Decode);

    public Task<IndexRecord[]> GetAsync(StoreIo io, long slot)
    {
        if (_leaves.TryGetValue((io, slot), out var node) && !node.Value.Records.IsFaulted)
        {
            _byAge.Remove(node);
            _byAge.AddLast(node);
            return node.Value.Records;
        }

        Forget(io, slot);
        return Add(io, slot, ReadAsync(io, slot));
    }

    public void Put(StoreIo io, long slot, IndexRecord[] records)
    {
        Forget(io, slot);
        _ = Add(io, slot, Task.FromResult(records));
    }

    public void Forget(StoreIo io, long slot)
    {
        if (_leaves.Remove((io, slot), out var node))
        {
            _byAge.Remove(node);
            _records -= node.Value.Weight;
        }
    }

    private Task<IndexRecord[]> Add(StoreIo io, long slot, Task<IndexRecord[]> records)
    {
        var weight = records.IsCompletedSuccessfully ? records.Result.Length + 8 : Leaf.MostRecords;
        _leaves[(io, slot)] = _byAge.AddLast(new Cached(io, slot, records, weight));
        for (_records += weight; _records > mostRecords && _byAge.First is { Value: var oldest };)
        {
            Forget(oldest.Io, oldest.Slot);
        }

        return records;
    }

    private readonly record struct Cached(StoreIo Io, long Slot, Task<IndexRecord[]> Records, int Weight);
}
