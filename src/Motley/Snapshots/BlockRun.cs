using Motley.Primitives;
using Motley.Snapshots.Indexing;

namespace Motley.Snapshots;

/// <summary>Consecutive blocks that have no record, or whose records continue the first one.</summary>
internal readonly record struct BlockRun(long First, long End, IndexRecord? Record)
{
    /// <summary>
    /// Cuts a range at some sorted records within it. Neighbours that say the same, or whose slots follow, stay together.
    /// </summary>
    public static List<BlockRun> Of(List<IndexRecord> records, long first, long end)
    {
        List<BlockRun> pieces = [];
        foreach (var record in records)
        {
            if (record.Block > first)
            {
                pieces.Add(new BlockRun(first, record.Block, null));
            }

            if (pieces is [.., { Record: { } start } last] && record.Slot == start.Slot + (start.HasBytes ? last.End - last.First : 0))
            {
                pieces[^1] = last with { End = record.Block + 1 };
            }
            else
            {
                pieces.Add(new BlockRun(record.Block, record.Block + 1, record));
            }

            first = record.Block + 1;
        }

        if (first < end)
        {
            pieces.Add(new BlockRun(first, end, null));
        }

        return pieces;
    }

    /// <summary>Its part of a buffer that starts at a block.</summary>
    public Memory<byte> Within(Memory<byte> bytes, long block) =>
        bytes[((int)(First - block) * Block.Bytes)..((int)(End - block) * Block.Bytes)];
}
