using Motley.Devices.Scheduling;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;

namespace Motley.Journal;

/// <summary>Reads and describes volumes: from the journal where that is newer, and otherwise in place.</summary>
internal sealed class JournaledReader(
    JournalIndex index, VolumeReader reader, AllocationMap allocation, BlockPool blocks, PoolRunState runState)
{
    /// <summary>Bounds the work of one question about allocation.</summary>
    private const int MostPieces = 256;

    public ValueTask ReadAsync(VolumeEntry volume, long offsetBytes, Memory<byte> target)
    {
        index.Requests++;
        return index.Active.Count == 0 ? reader.ReadAsync(volume, offsetBytes, target) : ReadInPiecesAsync(volume, offsetBytes, target);
    }

    /// <summary>For a block that may reach past the end of its volume.</summary>
    public async ValueTask ReadBlockAsync(VolumeEntry volume, long block, Memory<byte> target)
    {
        var journal = index[volume];
        journal.ThrowIfIncomplete();
        while (journal.Newest(block) is { IsSettled: false } entry)
        {
            var isRead = await JournalReader.ReadAsync([(entry, target)], Priority.Read) is [];
            runState.ThrowIfHalted();
            if (isRead)
            {
                return;
            }

            if (!entry.IsSettled)
            {
                throw SliceWriter.Unreadable(volume, block);
            }
        }

        await reader.ReadBlocksAsync(volume, block, target);
    }

    /// <inheritdoc cref="AllocationMap.DescribeAsync"/>
    public async ValueTask<IReadOnlyList<VolumeRange>> DescribeAsync(VolumeEntry volume, long offsetBytes, long lengthBytes)
    {
        var (journal, endBytes) = (index[volume], offsetBytes + lengthBytes);
        if (journal.IsIncomplete)
        {
            return [new VolumeRange(offsetBytes, lengthBytes, HoldsData: true)];
        }

        List<VolumeRange> ranges = [];
        for (var (pieces, stop) = (0, offsetBytes); offsetBytes == stop && stop < endBytes && pieces < MostPieces; pieces++)
        {
            var block = offsetBytes / Block.Bytes;
            var next = journal.NextUnsettledBlock(block, Block.Covering(endBytes));
            stop = Math.Min(endBytes, Math.Max(next, block + 1) * Block.Bytes);
            var piece = next == block
                ? [new VolumeRange(offsetBytes, stop - offsetBytes, !journal.Newest(block)!.Sum.IsZero)]
                : await allocation.DescribeAsync(volume, offsetBytes, stop - offsetBytes);
            foreach (var range in piece)
            {
                offsetBytes += range.LengthBytes;
                if (ranges is [.., var last] && last.HoldsData == range.HoldsData)
                {
                    ranges[^1] = last with { LengthBytes = last.LengthBytes + range.LengthBytes };
                }
                else
                {
                    ranges.Add(range);
                }
            }
        }

        return ranges;
    }

    private async ValueTask ReadInPiecesAsync(VolumeEntry volume, long offsetBytes, Memory<byte> target)
    {
        volume.CheckRange(offsetBytes, target.Length);
        var (journal, endBlock) = (index[volume], Block.Covering(offsetBytes + target.Length));
        journal.ThrowIfIncomplete();
        List<Task> pieces = [];
        while (!target.IsEmpty)
        {
            var block = offsetBytes / Block.Bytes;
            var next = journal.NextUnsettledBlock(block, endBlock);
            var piece = target[..(int)Math.Min(target.Length, (Math.Max(next, block + 1) * Block.Bytes) - offsetBytes)];
            pieces.Add(next == block ? ReadPartAsync(volume, offsetBytes, piece) : reader.ReadAsync(volume, offsetBytes, piece).AsTask());
            offsetBytes += piece.Length;
            target = target[piece.Length..];
        }

        await pieces.AllAsync();
    }

    private async Task ReadPartAsync(VolumeEntry volume, long offsetBytes, Memory<byte> target)
    {
        using var scratch = new BufferScope(blocks);
        var whole = scratch.Rent();
        await ReadBlockAsync(volume, offsetBytes / Block.Bytes, whole);
        Block.Copy(whole.Span.Slice((int)(offsetBytes % Block.Bytes), target.Length), target.Span);
    }
}
