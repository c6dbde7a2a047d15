using System.Runtime.CompilerServices;
using Motley.Checksums;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;
using Motley.Snapshots.Indexing;

namespace Motley.Snapshots;

/// <summary>When a change was made, and whether the journal has been promised room for it.</summary>
internal readonly record struct ChangeTerms(long Epoch, bool IsPromised = false)
{
    public static ChangeTerms Now(VolumeEntry volume) => new(volume.Versions.Epoch);

    /// <summary>For a change that a rollback hides, and that only the snapshots before it must be kept from.</summary>
    public static ChangeTerms Behind(VolumeEntry volume) => new((volume.Versions.Rollback?.Id ?? 1) - 1);
}

/// <summary>
/// Copies blocks to the snapshot store before their first change after a snapshot. The copies and their records only go into the write
/// cache. That is enough, because the committer makes a store's rows durable before any others that were sealed with them.
/// </summary>
internal sealed class BlockPreserver(SnapshotIndexes indexes, ViewReader reader, BlockPool blocks)
{
    private readonly BlockPool _chunks = new(blocks.IsDummy, ViewReader.ChunkBlocks * Block.Bytes);

    /// <summary>For up to <see cref="ViewReader.ChunkBlocks"/> blocks, whose range the caller holds alone.</summary>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    public async ValueTask PreserveAsync(SnapshotIndex index, VolumeEntry volume, long first, long end, ChangeTerms terms)
    {
        // The snapshots before a rollback read what is stored, and those after it may read something else.
        var newest = index.Versions.NewestThrough(terms.Epoch);
        if (index.Versions.Rollback is { } rollback && newest?.Id > rollback.Id)
        {
            await PreserveForAsync(index, VolumeView.Of(index.Versions.NewestThrough(rollback.Id)!), first, end, terms);
        }

        if (newest is not null)
        {
            await PreserveForAsync(index, new VolumeView(volume, newest.Id), first, end, terms);
        }
    }

    /// <summary>Keeps a clone's blocks that are about to be zeroed from reading as its origin's.</summary>
    public async ValueTask MarkZeroedAsync(SnapshotIndex index, long first, long end, ChangeTerms terms)
    {
        var unmarked = BlockRun.Of(await index.FindAsync(IndexQuery.Marks(first, end, 0)), first, end).FindAll(piece =>
            piece.Record is null);
        if (unmarked is not [])
        {
            await MakeRoomAsync(index, 0, terms);
            await index.AppendAsync([.. unmarked.SelectMany(piece => Enumerable.Range(0, (int)(piece.End - piece.First))
                .Select(offset => new LoggedRecord(new IndexRecord(piece.First + offset, 0, IndexRecord.Mark))))]);
        }
    }

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    public async ValueTask MakeRoomAsync(SnapshotIndex index, int slots, ChangeTerms terms)
    {
        while (slots + (terms.IsPromised ? index.ReservedSlots / 2 : indexes.KeptFree(index)) is var needed && index.Slots.Free < needed)
        {
            await index.Slots.GrowAsync(needed);
        }
    }

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    private async ValueTask PreserveForAsync(SnapshotIndex index, VolumeView view, long first, long end, ChangeTerms terms)
    {
        foreach (var record in await index.FindAsync(new IndexQuery(first, end, view.Id)))
        {
            await CopyAsync(index, view, first, record.Block, terms);
            first = record.Block + 1;
        }

        await CopyAsync(index, view, first, end, terms);
    }

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    private async ValueTask CopyAsync(SnapshotIndex index, VolumeView view, long first, long end, ChangeTerms terms)
    {
        if (first == end)
        {
            return;
        }

        var (pool, count) = (end == first + 1 ? blocks : _chunks, (int)(end - first));
        var buffer = pool.Rent();
        List<LoggedRecord> records = new(count);
        try
        {
            var isBlank = view.Rollback is null && index.Versions.Origin is null
                && AllocationMap.BlankBlocks(view.Volume, first, count) == count;
            var lost = isBlank ? null : await ReadAsync(view, first, buffer[..(count * Block.Bytes)]);
            for (var offset = 0; offset < count; offset++)
            {
                var bytes = buffer.Slice(offset * Block.Bytes, Block.Bytes);
                var sum = isBlank ? Checksum.Zero : lost?.Contains(first + offset) == true ? Checksum.Lost : Checksum.Of(bytes.Span);
                await MakeRoomAsync(index, sum.HasBytes ? 1 : 0, terms);
                var slot = sum.HasBytes ? index.Slots.Take() : sum.IsZero ? IndexRecord.Zeros : IndexRecord.Lost;
                records.Add(new LoggedRecord(new IndexRecord(first + offset, view.Id, slot), sum));
                if (sum.HasBytes)
                {
                    await index.Io.WriteAsync(slot, bytes);
                }
            }

            await index.AppendAsync(records);
        }
        finally
        {
            pool.Return(buffer);
            foreach (var (record, _) in records)
            {
                if (record.HasBytes)
                {
                    index.Slots.Release(record.Slot);
                }
            }
        }
    }

    /// <summary>Returns the blocks that have been given up, if any. One that may yet come back must not be overwritten.</summary>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder<>))]
    private async ValueTask<List<long>?> ReadAsync(VolumeView view, long first, Memory<byte> target)
    {
        try
        {
            await reader.ReadUnpreservedAsync(view, first, target);
            return null;
        }
        catch (MotleyException failure) when (failure.IsGivenUp)
        {
            var count = target.Length / Block.Bytes;
            return count == 1 ? [first] : [
                .. await ReadAsync(view, first, target[..(count / 2 * Block.Bytes)]) ?? [],
                .. await ReadAsync(view, first + (count / 2), target[(count / 2 * Block.Bytes)..]) ?? []];
        }
        catch (MotleyException failure) when (failure.Error == MotleyError.Unavailable && view.Volume.HasUnreadableBlocks)
        {
            throw new MotleyException(
                failure.Error,
                $"A block near offset {first * Block.Bytes} of volume '{view.Volume.Name}' cannot be read, and a snapshot needs it, "
                                + "so it was not overwritten. Reconnect any missing disks, or give it up: "
                                + $"motley rebuild {view.Volume.PoolName} --give-up");
        }
    }
}
