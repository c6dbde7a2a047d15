using System.Buffers.Binary;
using Motley.Checksums;
using Motley.Format;
using Motley.Primitives;

namespace Motley.Log;

/// <summary>
/// Keeps a client's block from passing for a log record, as ext4's journal does: one that starts with a record's first four bytes is
/// logged with zeros in their place. No flag says so, since the block's checksum tells which way it should be.
/// </summary>
internal static class LogEscape
{
    /// <summary>The block as it goes into the log: itself, or now and then a changed copy.</summary>
    public static Memory<byte> Apply(Memory<byte> block, Features features)
    {
        if (DummyBuffer.Is(block.Span) || BinaryPrimitives.ReadUInt32LittleEndian(block.Span) != (uint)FrameKind.LogRecord
            || !features.HasFlag(Features.EscapedLog))
        {
            return block;
        }

        var copy = block.ToArray();
        copy.AsSpan(0, sizeof(uint)).Clear();
        return copy;
    }

    /// <summary>Makes a block from the log what it was, and returns whether it then matches its checksum.</summary>
    public static bool TryUndo(Span<byte> block, Checksum sum)
    {
        if (sum.Matches(block))
        {
            return true;
        }

        if (BinaryPrimitives.ReadUInt32LittleEndian(block) != 0)
        {
            return false;
        }

        BinaryPrimitives.WriteUInt32LittleEndian(block, (uint)FrameKind.LogRecord);
        return sum.Matches(block);
    }
}
