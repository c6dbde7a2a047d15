using Motley.Checksums;
using Motley.Format;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Journal;

/// <summary>One entry as a record lists it. Its block follows the record's header unless it is zeros.</summary>
internal readonly record struct RecordedEntry(long Volume, long Block, long Epoch, bool IsTrim, Checksum Sum);

/// <summary>
/// The header of a record of the journal, which is one block. A segment's records follow each other from its start.
/// <code>
/// | frame: where the append began, entries | the entries' blocks, in order |
/// </code>
/// </summary>
/// <param name="AppendPosition">Where the records start that went to the disks with this one. All before there had been flushed.</param>
/// <param name="Entries">Oldest first.</param>
internal sealed record JournalRecord(int AppendPosition, RecordedEntry[] Entries)
{
    public const int MostEntries = 112;

    public int Blocks => 1 + Entries.Count(entry => !entry.Sum.IsZero);

    /// <summary>Null unless the block is the sound header of a record at this position.</summary>
    public static JournalRecord? Decode(ReadOnlySpan<byte> block, JournalSegment segment, int position)
    {
        if (Frame.LengthOf(FrameKind.JournalRecord, block) != Block.Bytes
            || Frame.Open(block.ToArray(), segment.Salt + (ulong)position) is not { } body)
        {
            return null;
        }

        try
        {
            var record = Malformed.Guard(() => new JournalRecord(
                body.ReadInt(),
                body.ReadList(() => new RecordedEntry(
                                    body.ReadLong(), body.ReadLong(), body.ReadLong(), body.ReadLong() == 1, new(body.ReadUInt64())))));
            return position + record.Blocks <= segment.Blocks && record.AppendPosition <= position
                && record.Entries.All(entry => entry.Block is >= 0 and < long.MaxValue / Block.Bytes)
                ? record
                : null;
        }
        catch (InvalidDataException)
        {
            return null;
        }
    }

    public Memory<byte> Encode(Memory<byte> block, JournalSegment segment, int position)
    {
        if (!DummyBuffer.Is(block.Span))
        {
            var body = new FieldWriter(block.Span[Frame.HeaderBytes..]);
            body.WriteNumbers(AppendPosition, Entries.Length);
            foreach (var entry in Entries)
            {
                body.WriteNumbers(entry.Volume, entry.Block, entry.Epoch, entry.IsTrim ? 1 : 0);
                body.Write(entry.Sum.Bits);
            }

            Frame.Enclose(block.Span, FrameKind.JournalRecord, body.WrittenBytes, segment.Salt + (ulong)position);
        }

        return block;
    }
}
