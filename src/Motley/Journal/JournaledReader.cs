using Motley.Devices.Scheduling;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;
using Motley.Snapshots;
using Motley.Snapshots.Indexing;

namespace Motley.Journal;

/// <summary>Reads and describes volumes and snapshots: from the journal where that is newer, and otherwise in place.</summary>
internal sealed class JournaledReader(
    JournalIndex index, VolumeReader reader, ViewReader views, SnapshotIndexes snapshots, BlockPool blocks, PoolRunState runState)
{
    /// <summary>Bounds the work of one question about allocation.</summary>
    private const int MostPieces = 256;

    private const int MostChanges = 16384;

    /// <summary>The caller has checked the range, unless the view is plain.</summary>
    public ValueTask ReadAsync(VolumeView view, long offsetBytes, Memory<byte> target)
    {
        index.Requests++;
        return index.Active.Count == 0 ? ReadInPlaceAsync(view, offsetBytes, target) : ReadInPiecesAsync(view, offsetBytes, target);
    }

    /// <summary>For a block that may reach past the end of its volume.</summary>
    public async ValueTask ReadBlockAsync(VolumeView view, long block, Memory<byte> target)
    {
        var journal = index[view.Volume];
        journal.ThrowIfIncomplete();
        while (journal.UnsettledIn(view, block) is { } entry)
        {
            var isRead = await JournalReader.ReadAsync([(entry, target)], Priority.Read) is [];
            runState.ThrowIfHalted();
            if (isRead)
            {
                return;
            }

            if (!entry.IsSettled)
            {
                throw SliceWriter.Unreadable(view.Volume, block);
            }
        }

        await (view.IsPlain ? reader.ReadBlocksAsync(view.Volume, block, target) : views.ReadAsync(view, block * Block.Bytes, target));
    }

    public ValueTask<IReadOnlyList<VolumeRange>> DescribeAsync(VolumeEntry volume, long offsetBytes, long lengthBytes) =>
        DescribeAsync(VolumeView.Live(volume), offsetBytes, lengthBytes);

    /// <inheritdoc cref="AllocationMap.DescribeAsync"/>
    public async ValueTask<IReadOnlyList<VolumeRange>> DescribeAsync(VolumeView view, long offsetBytes, long lengthBytes)
    {
        var (journal, endBytes) = (index[view.Volume], offsetBytes + lengthBytes);
        if (journal.IsIncomplete)
        {
            return [new VolumeRange(offsetBytes, lengthBytes, HoldsData: true)];
        }

        var ranges = new RangeList(offsetBytes, endBytes);
        for (var (pieces, stop) = (0, offsetBytes); ranges.NextBytes == stop && stop < endBytes && pieces < MostPieces; pieces++)
        {
            var (start, block) = (stop, stop / Block.Bytes);
            var next = journal.NextUnsettledBlock(view, block, Block.Covering(endBytes));
            stop = Math.Min(endBytes, Math.Max(next, block + 1) * Block.Bytes);
            ranges.Add(next == block
                ? [new VolumeRange(start, stop - start, !journal.UnsettledIn(view, block)!.Sum.IsZero)]
                : await views.DescribeAsync(view, start, stop - start));
        }

        return ranges.Ranges;
    }

    /// <summary>The same for the blocks that may differ from an earlier snapshot. It reads nothing but the index.</summary>
    public async ValueTask<IReadOnlyList<VolumeRange>> DescribeChangesAsync(
        VolumeView view, SnapshotEntry since, long offsetBytes, long lengthBytes)
    {
        var (journal, snapshotIndex) = (index[view.Volume], await snapshots.GetAsync(view.Volume));
        journal.ThrowIfIncomplete();

        // An unfinished rollback has yet to make the records of the blocks that it will change.
        var (first, end) = (offsetBytes / Block.Bytes, Block.Covering(offsetBytes + lengthBytes));
        var (firstEpoch, endEpoch) = view.Rollback is { } rollback && since.Id < rollback.Id
            ? (Math.Min(since.Id, rollback.Source.Id), long.MaxValue)
            : (since.Id, view.Id);

        // An entry leaves the journal only once it has a record, so the journal is asked first.
        end = snapshotIndex.WindowEnd(first, end);
        var changed = journal.Between(first, end).Where(entry => entry.Epoch >= firstEpoch && entry.Epoch < endEpoch)
            .Select(entry => entry.Block).Distinct().Take(MostChanges).ToList();
        end = changed.Count == MostChanges ? changed[^1] + 1 : end;
        changed.AddRange((await snapshotIndex.FindAsync(new IndexQuery(first, end, firstEpoch, endEpoch))).Select(record => record.Block));

        var ranges = new RangeList(offsetBytes, offsetBytes + lengthBytes);
        foreach (var block in changed.Order())
        {
            ranges.AddUpTo(block * Block.Bytes, holdsData: false);
            ranges.AddUpTo((block + 1) * Block.Bytes, holdsData: true);
        }

        ranges.AddUpTo(end * Block.Bytes, holdsData: false);
        return ranges.Ranges;
    }

    private ValueTask ReadInPlaceAsync(VolumeView view, long offsetBytes, Memory<byte> target) =>
        view.IsPlain ? reader.ReadAsync(view.Volume, offsetBytes, target) : views.ReadAsync(view, offsetBytes, target);

    private async ValueTask ReadInPiecesAsync(VolumeView view, long offsetBytes, Memory<byte> target)
    {
        if (view.IsPlain)
        {
            view.Volume.CheckRange(offsetBytes, target.Length);
        }

        var (journal, endBlock) = (index[view.Volume], Block.Covering(offsetBytes + target.Length));
        journal.ThrowIfIncomplete();
        List<Task> pieces = [];
        while (!target.IsEmpty)
        {
            var block = offsetBytes / Block.Bytes;
            var next = journal.NextUnsettledBlock(view, block, endBlock);
            var piece = target[..(int)Math.Min(target.Length, (Math.Max(next, block + 1) * Block.Bytes) - offsetBytes)];
            pieces.Add(next == block ? ReadPartAsync(view, offsetBytes, piece) : ReadInPlaceAsync(view, offsetBytes, piece).AsTask());
            offsetBytes += piece.Length;
            target = target[piece.Length..];
        }

        await pieces.AllAsync();
    }

    private async Task ReadPartAsync(VolumeView view, long offsetBytes, Memory<byte> target)
    {
        using var scratch = new BufferScope(blocks);
        var whole = scratch.Rent();
        await ReadBlockAsync(view, offsetBytes / Block.Bytes, whole);
        Block.Copy(whole.Span.Slice((int)(offsetBytes % Block.Bytes), target.Length), target.Span);
    }
}
