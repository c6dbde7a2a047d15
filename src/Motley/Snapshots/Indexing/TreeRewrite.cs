using System.Runtime.InteropServices;
using Motley.Format;
using Motley.Primitives;

namespace Motley.Snapshots.Indexing;

/// <summary>
/// Makes the next <see cref="IndexTree"/>, leaf by leaf in order. It writes only to free slots, so the old tree stays whole until the
/// metadata names the new one.
/// </summary>
internal sealed class TreeRewrite(StoreIo io, SlotAllocator allocator, LeafCache cache, IndexTree old)
{
    private readonly SlotSet _slots = old.Slots.Clone();
    private readonly List<Leaf> _leaves = [];
    private readonly List<IndexRecord> _waiting = [];
    private readonly byte[] _page = new byte[Block.Bytes];

    /// <summary>The slots to release if it is given up.</summary>
    public List<long> Taken { get; } = [];

    /// <summary>Those to release once the new tree is in use.</summary>
    public List<long> Freed { get; } = [.. old.DirectorySlots];

    public async ValueTask KeepAsync(Leaf leaf)
    {
        await WriteLeavesAsync(leftWaiting: 0);
        _leaves.Add(leaf);
    }

    /// <summary>Leaves out a leaf, or the slot of a record.</summary>
    public void Drop(long slot)
    {
        _slots.Set(slot, false);
        Freed.Add(slot);
    }

    public ValueTask AddAsync(IEnumerable<IndexRecord> records)
    {
        foreach (var record in records)
        {
            _waiting.Add(record);
            if (record.HasBytes)
            {
                _slots.Set(record.Slot, true);
            }
        }

        return WriteLeavesAsync(leftWaiting: 2 * Leaf.MostRecords);
    }

    /// <summary>Copies a record's bytes to another slot, unless they cannot be read or that would leave fewer than so many free.</summary>
    public async Task<IndexRecord> MoveAsync(IndexRecord record, long keptFree)
    {
        using var scratch = new BufferScope(io.Blocks);
        var bytes = scratch.Rent();
        try
        {
            await io.ReadAsync(record.Slot, bytes);
        }
        catch (MotleyException)
        {
            return record;
        }

        if (allocator.Free <= keptFree)
        {
            return record;
        }

        var slot = await TakeAsync();
        await io.WriteAsync(slot, bytes);
        Drop(record.Slot);
        return record with { Slot = slot };
    }

    /// <summary>Returns the new tree once it is durable.</summary>
    public async Task<IndexTree> FinishAsync()
    {
        await WriteLeavesAsync(leftWaiting: 0);
        var tree = await IndexTree.WriteAsync(io, [.. _leaves], _slots, TakeAsync);
        await io.FlushAsync();
        return tree;
    }

    private async ValueTask<long> TakeAsync()
    {
        while (allocator.Free == 0)
        {
            await allocator.GrowAsync(1);
        }

        Taken.Add(allocator.Take());
        return Taken[^1];
    }

    private async ValueTask WriteLeavesAsync(int leftWaiting)
    {
        var done = 0;
        while (_waiting.Count - done > leftWaiting)
        {
            var (left, slot) = (_waiting.Count - done, await TakeAsync());
            var (count, bytes) = Encode(done, left);

            // The last two share their records evenly, so that neither is nearly empty.
            (count, bytes) = count < left && left < 2 * count ? Encode(done, (left + 1) / 2) : (count, bytes);
            IndexRecord[] records = [.. CollectionsMarshal.AsSpan(_waiting).Slice(done, count)];
            await io.WritePageAsync(slot, _page, FrameKind.IndexLeaf, bytes);
            _slots.Set(slot, true);
            _leaves.Add(new Leaf(
                records[0] with { Slot = slot }, records.Min(record => record.Epoch), records.Max(record => record.Epoch)));
            cache.Put(io, slot, records);
            done += count;
        }

        _waiting.RemoveRange(0, done);
    }

    private (int Count, int Bytes) Encode(int first, int count) =>
        Leaf.Encode(CollectionsMarshal.AsSpan(_waiting).Slice(first, count), _page.AsSpan(Frame.HeaderBytes));
}
