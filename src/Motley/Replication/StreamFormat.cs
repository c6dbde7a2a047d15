using System.Buffers.Binary;
using Motley.Coding;

namespace Motley.Replication;

internal enum StreamRecordKind : uint
{
    Begin = 1,
    Data = 2,
    Zeros = 3,
    End = 4,
}

/// <summary>
/// The bytes of a stream, which docs/internals/stream.md has in full.
/// <code>
///   preamble   magic | version | checksum
///   record     kind | payload length | offset | length | payload | checksum        Begin, then Data and Zeros by offset, then End
/// </code>
/// Each checksum is seeded with the one before it, so a record is valid only after exactly the records that it was written after.
/// </summary>
internal static class StreamFormat
{
    public const uint Version = 1;

    public const int ChecksumBytes = sizeof(ulong);

    public const int PreambleBytes = 12 + ChecksumBytes;

    public const int HeadBytes = 24;

    public const int MostPayloadBytes = 1 << 20;

    public const int MostRecordBytes = HeadBytes + MostPayloadBytes + ChecksumBytes;

    public static ReadOnlySpan<byte> Magic => "MOTLEYSS"u8;

    /// <summary>Puts the checksum in the last bytes of a preamble or record, and returns it.</summary>
    public static ulong Seal(Span<byte> record, ulong previous)
    {
        var checksum = BlockHash.Of(record[..^ChecksumBytes], previous);
        BinaryPrimitives.WriteUInt64LittleEndian(record[^ChecksumBytes..], checksum);
        return checksum;
    }

    /// <summary>The checksum of a preamble or record, or null if it does not match.</summary>
    public static ulong? Verify(ReadOnlySpan<byte> record, ulong previous) =>
        BinaryPrimitives.ReadUInt64LittleEndian(record[^ChecksumBytes..]) is var checksum
        && checksum == BlockHash.Of(record[..^ChecksumBytes], previous) ? checksum : null;
}
