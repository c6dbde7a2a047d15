using Motley.Format;

namespace Motley.Snapshots.Indexing;

/// <summary>A page of sorted records, as the directory lists it.</summary>
/// <param name="First">The key of its first record, with its own slot.</param>
/// <param name="LowestEpoch">Of all its records.</param>
/// <param name="HighestEpoch">Likewise.</param>
internal readonly record struct Leaf(IndexRecord First, long LowestEpoch, long HighestEpoch)
{
    public const int MostRecords = 1024;

    private const int MostRecordBytes = 3 * 10;

    public long Slot => First.Slot;

    /// <summary>
    /// Encodes as many records as fit in a page, each as its difference from the last. Returns how many, and their bytes.
    /// </summary>
    public static (int Count, int Bytes) Encode(ReadOnlySpan<IndexRecord> records, Span<byte> body)
    {
        var (writer, count, last) = (0, 0, default(IndexRecord));
        for (; count < Math.Min(records.Length, MostRecords) && writer + MostRecordBytes <= body.Length; last = records[count++])
        {
            var fields = new FieldWriter(body[writer..]);
            var (block, epoch, slot) = records[count];
            fields.WriteNumbers(block - last.Block, ZigZag(epoch - last.Epoch), ZigZag(slot - last.Slot));
            writer += fields.WrittenBytes;
        }

        return (count, writer);
    }

    public static IndexRecord[] Decode(BinaryReader body)
    {
        List<IndexRecord> records = [];
        for (IndexRecord last = default; body.BaseStream.Position < body.BaseStream.Length; last = records[^1])
        {
            records.Add(new(last.Block + body.ReadLong(), last.Epoch + UnZigZag(body.ReadLong()), last.Slot + UnZigZag(body.ReadLong())));
            Malformed.Unless(
                records[^1] is { Block: >= 0, Epoch: >= 0, Slot: >= 0 } && (records is [_] || last.IsBefore(records[^1])), "a leaf");
        }

        return [.. records];
    }

    private static long ZigZag(long number) => (number << 1) ^ (number >> 63);

    private static long UnZigZag(long number) => (number >>> 1) ^ -(number & 1);
}
