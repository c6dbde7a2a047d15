using System.Runtime.CompilerServices;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;
using Motley.Snapshots.Indexing;

namespace Motley.Snapshots;

/// <summary>
/// Reads and describes any <see cref="VolumeView"/>, apart from what the journal has. A block comes from the first of these that has it:
/// <code>
///   a snapshot            the block's first record from the snapshot's id on
///   during a rollback     the source, unless the block is marked or before the cursor
///   in place              unless it is zeros there, and the volume is a clone that has not marked it
///   a clone's origin
/// </code>
/// So the live volume asks no index, and always lies in order.
/// </summary>
internal sealed class ViewReader(SnapshotIndexes indexes, VolumeReader reader, AllocationMap allocation, BlockPool blocks)
{
    public const int ChunkBlocks = 256;

    /// <summary>Bounds the work of one question about allocation.</summary>
    private const int MostPieces = 1024;

    /// <summary>Reads whole blocks of an origin, with its journal.</summary>
    public Func<VolumeView, long, Memory<byte>, ValueTask> ReadOriginAsync { get; set; } = (_, _, _) => default;

    /// <summary>Likewise.</summary>
    public Func<VolumeView, long, long, ValueTask<IReadOnlyList<VolumeRange>>> DescribeOriginAsync { get; set; } = (_, _, _) => default;

    /// <summary>The caller has checked the range.</summary>
    public async ValueTask ReadAsync(VolumeView view, long offsetBytes, Memory<byte> target)
    {
        while (!target.IsEmpty)
        {
            var (block, skip) = Math.DivRem(offsetBytes, Block.Bytes);
            var length = skip == 0 ? Math.Min(target.Length / Block.Bytes, ChunkBlocks) * Block.Bytes : 0;
            using var scratch = new BufferScope(blocks);
            var whole = length > 0 ? target[..length] : scratch.Rent();
            using var held = await view.Volume.Ranges.EnterAsync(block, block + (whole.Length / Block.Bytes), isShared: true);
            await ReadLockedAsync(view, block, whole);
            if (length == 0)
            {
                length = Math.Min(target.Length, Block.Bytes - (int)skip);
                Block.Copy(whole.Span.Slice((int)skip, length), target.Span);
            }

            target = target[length..];
            offsetBytes += length;
        }
    }

    /// <summary>Reads up to <see cref="ChunkBlocks"/> whole blocks, whose range the caller holds.</summary>
    public async ValueTask ReadLockedAsync(VolumeView view, long first, Memory<byte> target)
    {
        if (!view.IsSnapshot || view.Volume.Versions.Store is null)
        {
            await ReadUnpreservedAsync(view, first, target);
            return;
        }

        var (index, end) = (await indexes.GetAsync(view.Volume), first + (target.Length / Block.Bytes));
        List<BlockRun> pieces;
        using (await index.Lock.EnterSharedAsync())
        {
            pieces = BlockRun.Of(await index.FindLockedAsync(new IndexQuery(first, end, view.Id)), first, end);
            await pieces.Where(piece => piece.Record is not null)
                .Select(piece => ReadPreservedAsync(index, piece.Record!.Value, piece.Within(target, first))).AllAsync();
        }

        await pieces.Where(piece => piece.Record is null)
            .Select(piece => ReadUnpreservedAsync(view, piece.First, piece.Within(target, first)).AsTask()).AllAsync();
    }

    /// <summary>The same for blocks that are known to have no record for the view.</summary>
    public ValueTask ReadUnpreservedAsync(VolumeView view, long first, Memory<byte> target) =>
        view.Rollback is { } rollback ? ReadDuringRollbackAsync(view.Volume, rollback, first, target)
        : ReadStoredAsync(view.Volume, first, target);

    /// <inheritdoc cref="AllocationMap.DescribeAsync"/>
    public async ValueTask<IReadOnlyList<VolumeRange>> DescribeAsync(VolumeView view, long offsetBytes, long lengthBytes)
    {
        if (view.IsPlain)
        {
            return await allocation.DescribeAsync(view.Volume, offsetBytes, lengthBytes);
        }

        using var held = await view.Volume.Ranges.EnterAsync(
            offsetBytes / Block.Bytes, Block.Covering(offsetBytes + lengthBytes), isShared: true);
        try
        {
            return await DescribeLockedAsync(view, offsetBytes, lengthBytes);
        }
        catch (MotleyException failure) when (failure.Error == MotleyError.Unavailable)
        {
            return [new VolumeRange(offsetBytes, lengthBytes, HoldsData: true)];
        }
    }

    /// <summary>The same for a caller who holds the range. It throws if the index cannot be read.</summary>
    public async ValueTask<IReadOnlyList<VolumeRange>> DescribeLockedAsync(VolumeView view, long offsetBytes, long lengthBytes)
    {
        var (ranges, first) = (new RangeList(offsetBytes, offsetBytes + lengthBytes), offsetBytes / Block.Bytes);
        var end = Block.Covering(offsetBytes + lengthBytes);
        if (view.Volume.Versions.Store is null)
        {
            return await allocation.DescribeAsync(view.Volume, offsetBytes, lengthBytes);
        }

        var index = await indexes.GetAsync(view.Volume);
        await DescribeAsync(index, view, first, index.WindowEnd(first, end), ranges);
        return ranges.Ranges;
    }

    /// <summary>Cuts a range by whether a rollback has nothing left to do there. Such pieces have a record.</summary>
    public async ValueTask<List<BlockRun>> SplitByRollbackAsync(VolumeEntry volume, Rollback rollback, long first, long end)
    {
        var start = Math.Clamp(rollback.Cursor, first, end);
        List<BlockRun> done = start > first ? [new BlockRun(first, start, new IndexRecord(first, rollback.Id, IndexRecord.Mark))] : [];
        return start == end ? done
            : [.. done, .. BlockRun.Of(
                await (await indexes.GetAsync(volume)).FindAsync(IndexQuery.Marks(start, end, rollback.Id)), start, end)];
    }

    private static async Task ReadPreservedAsync(SnapshotIndex index, IndexRecord record, Memory<byte> target)
    {
        if (record.HasBytes)
        {
            await index.Io.ReadAsync(record.Slot, target);
        }
        else if (record.Slot == IndexRecord.Lost)
        {
            throw new MotleyException(
                MotleyError.Unavailable,
                $"The block at offset {record.Block * Block.Bytes} of a snapshot of '{index.Io.Volume.Owner?.Name}' was given up.")
            { IsGivenUp = true };
        }
        else if (!DummyBuffer.Is(target.Span))
        {
            target.Span.Clear();
        }
    }

    private async ValueTask ReadDuringRollbackAsync(VolumeEntry volume, Rollback rollback, long first, Memory<byte> target) =>
        await (await SplitByRollbackAsync(volume, rollback, first, first + (target.Length / Block.Bytes))).Select(piece => ReadLockedAsync(
            piece.Record is null ? VolumeView.Of(rollback.Source) : VolumeView.Stored(volume), piece.First, piece.Within(target, first))
            .AsTask()).AllAsync();

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    private async ValueTask ReadStoredAsync(VolumeEntry volume, long first, Memory<byte> target)
    {
        await reader.ReadBlocksAsync(volume, first, target);
        if (volume.Versions.Origin is { } origin)
        {
            await FillFromOriginAsync(volume, origin, first, target);
        }
    }

    private async Task FillFromOriginAsync(VolumeEntry volume, SnapshotEntry origin, long first, Memory<byte> target)
    {
        var count = target.Length / Block.Bytes;
        var own = Enumerable.Range(0, count).Where(index => !Block.IsZero(target.Span.Slice(index * Block.Bytes, Block.Bytes)))
            .Select(index => new IndexRecord(first + index, 0, IndexRecord.Mark)).ToList();
        if (own.Count < count)
        {
            var marks = await (await indexes.GetAsync(volume)).FindAsync(IndexQuery.Marks(first, first + count, 0));
            await BlockRun.Of([.. own.Union(marks).OrderBy(mark => mark.Block)], first, first + count).Where(piece => piece.Record is null)
                .Select(piece => ReadOriginAsync(VolumeView.Of(origin), piece.First * Block.Bytes, piece.Within(target, first)).AsTask())
                .AllAsync();
        }
    }

    /// <summary>Adds ranges up to a block, or stops short.</summary>
    private async ValueTask DescribeAsync(SnapshotIndex index, VolumeView view, long first, long end, RangeList ranges)
    {
        var records = view.IsSnapshot ? await index.FindAsync(new IndexQuery(first, end, view.Id)) : [];
        foreach (var piece in BlockRun.Of(records, first, end).Take(MostPieces).TakeWhile(piece => ranges.HasReached(piece.First)))
        {
            if (piece.Record is { } record)
            {
                ranges.AddUpTo(piece.End * Block.Bytes, holdsData: record.Slot != IndexRecord.Zeros);
            }
            else if (view.Rollback is { } rollback)
            {
                var parts = await SplitByRollbackAsync(view.Volume, rollback, piece.First, piece.End);
                foreach (var part in parts.TakeWhile(part => ranges.HasReached(part.First)))
                {
                    var source = part.Record is null ? VolumeView.Of(rollback.Source) : VolumeView.Stored(view.Volume);
                    await DescribeAsync(index, source, part.First, part.End, ranges);
                }
            }
            else
            {
                await DescribeStoredAsync(index, view.Volume, piece.First, piece.End, ranges);
            }
        }
    }

    private async ValueTask DescribeStoredAsync(SnapshotIndex index, VolumeEntry volume, long first, long end, RangeList ranges)
    {
        foreach (var range in await allocation.DescribeAsync(volume, first * Block.Bytes, (end - first) * Block.Bytes))
        {
            var (start, stop) = (range.OffsetBytes / Block.Bytes, (range.OffsetBytes + range.LengthBytes) / Block.Bytes);
            var origin = range.HoldsData ? null : volume.Versions.Origin;
            var pieces = origin is null ? [new BlockRun(start, stop, default(IndexRecord))]
                : BlockRun.Of(await index.FindAsync(IndexQuery.Marks(start, stop, 0)), start, stop);
            foreach (var piece in pieces.TakeWhile(piece => ranges.HasReached(piece.First)))
            {
                ranges.Add(piece.Record is null
                    ? await DescribeOriginAsync(VolumeView.Of(origin!), piece.First * Block.Bytes, (piece.End - piece.First) * Block.Bytes)
                    : [new VolumeRange(piece.First * Block.Bytes, (piece.End - piece.First) * Block.Bytes, range.HoldsData)]);
            }
        }
    }
}
