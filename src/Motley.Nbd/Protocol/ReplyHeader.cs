using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using static System.Buffers.Binary.BinaryPrimitives;

namespace Motley.Nbd.Protocol;

/// <summary>
/// The encoded bytes that go before a reply's payload: a simple reply, or one part of a structured one (the specification says
/// "chunk", a word that this project keeps for memory). The default is no header, for a payload that goes on from the last.
/// </summary>
internal struct ReplyHeader
{
    public const int SimpleBytes = 16;
    public const uint SimpleMagic = 0x67446698;

    private const int StructuredBytes = 20;
    private const uint StructuredMagic = 0x668e33ef;

    private Storage _bytes;

    private enum PartType : ushort
    {
        None = 0,
        Data = 1,
        BlockStatus = 5,
        Error = (1 << 15) + 1,
    }

    public int LengthBytes { get; private init; }

    [UnscopedRef]
    public readonly ReadOnlySpan<byte> Bytes => _bytes[..LengthBytes];

    public static ReplyHeader Simple(ulong cookie, NbdError error)
    {
        var header = new ReplyHeader { LengthBytes = SimpleBytes };
        WriteUInt32BigEndian(header._bytes, SimpleMagic);
        WriteUInt32BigEndian(header._bytes[4..], (uint)error);
        WriteUInt64BigEndian(header._bytes[8..], cookie);
        return header;
    }

    public static ReplyHeader Data(ulong cookie, long offsetBytes, int lengthBytes, bool isLast)
    {
        var header = Structured(PartType.Data, cookie, isLast, fieldBytes: 8, lengthBytes);
        WriteInt64BigEndian(header._bytes[StructuredBytes..], offsetBytes);
        return header;
    }

    public static ReplyHeader BlockStatus(ulong cookie, uint contextId, int descriptorBytes, bool isLast)
    {
        var header = Structured(PartType.BlockStatus, cookie, isLast, fieldBytes: 4, descriptorBytes);
        WriteUInt32BigEndian(header._bytes[StructuredBytes..], contextId);
        return header;
    }

    /// <summary>Ends a structured reply. An error carries no message: the engine's messages name the host's disks.</summary>
    public static ReplyHeader End(ulong cookie, NbdError error)
    {
        if (error == NbdError.None)
        {
            return Structured(PartType.None, cookie, isLast: true, fieldBytes: 0, payloadBytes: 0);
        }

        var header = Structured(PartType.Error, cookie, isLast: true, fieldBytes: 6, payloadBytes: 0);
        WriteUInt32BigEndian(header._bytes[StructuredBytes..], (uint)error);
        return header;
    }

    private static ReplyHeader Structured(PartType type, ulong cookie, bool isLast, int fieldBytes, int payloadBytes)
    {
        var header = new ReplyHeader { LengthBytes = StructuredBytes + fieldBytes };
        WriteUInt32BigEndian(header._bytes, StructuredMagic);
        WriteUInt16BigEndian(header._bytes[4..], (ushort)(isLast ? 1 : 0));
        WriteUInt16BigEndian(header._bytes[6..], (ushort)type);
        WriteUInt64BigEndian(header._bytes[8..], cookie);
        WriteInt32BigEndian(header._bytes[16..], fieldBytes + payloadBytes);
        return header;
    }

    [InlineArray(StructuredBytes + 8)]
    private struct Storage
    {
        private byte _first;
    }
}
