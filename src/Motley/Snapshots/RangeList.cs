using Motley.Primitives;
using Motley.Snapshots.Indexing;

namespace Motley.Snapshots;

/// <summary>Consecutive blocks that have no record, or one block that has.</summary>
internal readonly record struct Piece(long First, long End, IndexRecord? Record)
{
    /// <summary>Cuts a range at some sorted records within it. Neighbours that say the same, or whose slots follow, stay together.</summary>
    public static List<Piece> Of(List<IndexRecord> records, long first, long end)
    {
        List<Piece> pieces = [];
        foreach (var record in records)
        {
            if (record.Block > first)
            {
                pieces.Add(new Piece(first, record.Block, null));
            }

            if (pieces is [.., { Record: { } start } last] && record.Slot == start.Slot + (start.HasBytes ? last.End - last.First : 0))
            {
                pieces[^1] = last with { End = record.Block + 1 };
            }
            else
            {
                pieces.Add(new Piece(record.Block, record.Block + 1, record));
            }

            first = record.Block + 1;
        }

        if (first < end)
        {
            pieces.Add(new Piece(first, end, null));
        }

        return pieces;
    }

    /// <summary>Its part of a buffer that starts at a block.</summary>
    public Memory<byte> Within(Memory<byte> bytes, long block) => bytes[((int)(First - block) * Block.Bytes)..((int)(End - block) * Block.Bytes)];
}

/// <summary>Gathers consecutive ranges, and joins those that are alike.</summary>
internal sealed class RangeList(long startBytes, long endBytes)
{
    private readonly List<VolumeRange> _ranges = [];

    public IReadOnlyList<VolumeRange> Ranges => _ranges;

    public long NextBytes { get; private set; } = startBytes;

    /// <summary>Adds the bytes up to an offset.</summary>
    public void AddUpTo(long offsetBytes, bool holdsData)
    {
        var lengthBytes = Math.Min(offsetBytes, endBytes) - NextBytes;
        if (lengthBytes <= 0)
        {
            return;
        }

        if (_ranges is [.., var last] && last.HoldsData == holdsData)
        {
            _ranges[^1] = last with { LengthBytes = last.LengthBytes + lengthBytes };
        }
        else
        {
            _ranges.Add(new VolumeRange(NextBytes, lengthBytes, holdsData));
        }

        NextBytes += lengthBytes;
    }

    public void Add(IEnumerable<VolumeRange> ranges)
    {
        foreach (var range in ranges)
        {
            AddUpTo(range.OffsetBytes + range.LengthBytes, range.HoldsData);
        }
    }

    public bool HasReached(long block) => NextBytes >= Math.Min(endBytes, block * Block.Bytes);
}
