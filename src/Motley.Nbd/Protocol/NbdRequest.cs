using static System.Buffers.Binary.BinaryPrimitives;

namespace Motley.Nbd.Protocol;

internal enum Command : ushort
{
    Read = 0,
    Write = 1,
    Disconnect = 2,
    Flush = 3,
    Trim = 4,
    WriteZeroes = 6,
    BlockStatus = 7,
}

/// <summary>The specification's command flags.</summary>
[Flags]
internal enum Modifiers : ushort
{
    None = 0,
    Fua = 1 << 0,
    NoHole = 1 << 1,
    DontFragment = 1 << 2,
    OneRange = 1 << 3,
    FastZero = 1 << 4,
}

/// <summary>The header of a request. The offset is unsigned on the wire, so an absurdly large one is negative here.</summary>
internal readonly record struct NbdRequest(Command Command, Modifiers Modifiers, ulong Cookie, long OffsetBytes, uint LengthBytes)
{
    public const int HeaderBytes = 28;
    private const uint Magic = 0x25609513;

    /// <summary>Null if the bytes are not a request.</summary>
    public static NbdRequest? Decode(ReadOnlySpan<byte> header) => ReadUInt32BigEndian(header) != Magic
        ? null
        : new NbdRequest(
            Modifiers: (Modifiers)ReadUInt16BigEndian(header[4..]),
            Command: (Command)ReadUInt16BigEndian(header[6..]),
            Cookie: ReadUInt64BigEndian(header[8..]),
            OffsetBytes: ReadInt64BigEndian(header[16..]),
            LengthBytes: ReadUInt32BigEndian(header[24..]));

    public void Encode(Span<byte> header)
    {
        WriteUInt32BigEndian(header, Magic);
        WriteUInt16BigEndian(header[4..], (ushort)Modifiers);
        WriteUInt16BigEndian(header[6..], (ushort)Command);
        WriteUInt64BigEndian(header[8..], Cookie);
        WriteInt64BigEndian(header[16..], OffsetBytes);
        WriteUInt32BigEndian(header[24..], LengthBytes);
    }

    public bool Has(Modifiers modifier) => (Modifiers & modifier) != 0;
}
