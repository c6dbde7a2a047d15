using System.Buffers.Binary;
using Motley.Coding;
using Motley.Primitives;

namespace Motley.Format;

/// <summary>What a frame holds. The values are its first four bytes: "MtlL", "MtlC", "MtlD", "MtlR" and "MtlJ".</summary>
internal enum FrameKind : uint
{
    Label = 0x4C6C744D,
    Base = 0x436C744D,
    Delta = 0x446C744D,
    LogRecord = 0x526C744D,
    JournalRecord = 0x4A6C744D,

    /// <summary>"MtlS", and then "MtlF" and "MtlT": the pages of a snapshot index.</summary>
    IndexLog = 0x536C744D,

    IndexLeaf = 0x466C744D,

    IndexDirectory = 0x546C744D,
}

/// <summary>
/// The envelope of labels, metadata records and log records.
/// <code>
///   | kind: 4 | body length: 4 | seal: 8 | body | zeros to the end of the block |
/// </code>
/// The seal is a hash of the kind, the length and the body, salted with the place that the frame is meant for.
/// A frame that is torn, rotten, misdirected or left over from another pool fails it.
/// </summary>
internal sealed class Frame
{
    public const int HeaderBytes = 16;

    private readonly Memory<byte> _bytes;
    private readonly ulong _bodyHash;

    public Frame(FrameKind kind, Action<BinaryWriter> writeBody)
    {
        var stream = new MemoryStream(Block.Bytes);
        using var writer = new BinaryWriter(stream);
        writer.Write(stackalloc byte[HeaderBytes]);
        writeBody(writer);
        var bodyBytes = (int)stream.Length - HeaderBytes;
        stream.SetLength(Block.Covering(stream.Length) * Block.Bytes);
        _bytes = stream.GetBuffer().AsMemory(0, (int)stream.Length);
        WriteHeader(_bytes.Span, kind, bodyBytes);
        _bodyHash = BlockHash.Of(_bytes.Span.Slice(HeaderBytes, bodyBytes));
    }

    public int LengthBytes => _bytes.Length;

    /// <summary>All but the first block, which is the same wherever the frame goes.</summary>
    public Memory<byte> Rest => _bytes[Block.Bytes..];

    /// <summary>The length of the frame that starts with this block, or 0 if no frame of that kind does.</summary>
    public static long LengthOf(FrameKind kind, ReadOnlySpan<byte> firstBlock) =>
        BinaryPrimitives.ReadUInt32LittleEndian(firstBlock) == (uint)kind
            ? Block.Covering(HeaderBytes + (long)BinaryPrimitives.ReadUInt32LittleEndian(firstBlock[4..])) * Block.Bytes
            : 0;

    public static ulong SealOf(ReadOnlySpan<byte> firstBlock) => BinaryPrimitives.ReadUInt64LittleEndian(firstBlock[8..]);

    /// <summary>Makes a frame for one place around a body that is in the buffer already, and returns its length.</summary>
    public static int Enclose(Span<byte> buffer, FrameKind kind, int bodyBytes, ulong salt)
    {
        var frame = buffer[..((int)Block.Covering(HeaderBytes + bodyBytes) * Block.Bytes)];
        frame[(HeaderBytes + bodyBytes)..].Clear();
        WriteHeader(frame, kind, bodyBytes);
        BinaryPrimitives.WriteUInt64LittleEndian(frame[8..], Seal(frame, BlockHash.Of(frame.Slice(HeaderBytes, bodyBytes)), salt));
        return frame.Length;
    }

    /// <summary>A reader of the frame's body, or null if its seal is broken.</summary>
    public static BinaryReader? Open(byte[] frame, ulong salt)
    {
        var bodyBytes = BinaryPrimitives.ReadInt32LittleEndian(frame.AsSpan(4));
        return SealOf(frame) == Seal(frame, BlockHash.Of(frame.AsSpan(HeaderBytes, bodyBytes)), salt)
            ? new BinaryReader(new MemoryStream(frame, HeaderBytes, bodyBytes, writable: false))
            : null;
    }

    public static ulong Seal(ReadOnlySpan<byte> header, ulong bodyHash, ulong salt)
    {
        Span<byte> summary = stackalloc byte[16];
        header[..8].CopyTo(summary);
        BinaryPrimitives.WriteUInt64LittleEndian(summary[8..], bodyHash);
        return BlockHash.Of(summary, salt);
    }

    /// <summary>The frame's first block, sealed for one place, in a new block unless it is given one.</summary>
    public Memory<byte> FirstBlock(ulong salt, byte[]? block = null)
    {
        _bytes[..Block.Bytes].CopyTo(block ??= new byte[Block.Bytes]);
        BinaryPrimitives.WriteUInt64LittleEndian(block.AsSpan(8), Seal(block, _bodyHash, salt));
        return block;
    }

    private static void WriteHeader(Span<byte> frame, FrameKind kind, int bodyBytes)
    {
        BinaryPrimitives.WriteUInt32LittleEndian(frame, (uint)kind);
        BinaryPrimitives.WriteInt32LittleEndian(frame[4..], bodyBytes);
    }
}
