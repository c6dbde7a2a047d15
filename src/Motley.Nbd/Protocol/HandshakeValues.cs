namespace Motley.Nbd.Protocol;

// The numbers of the handshake, as doc/proto.md of the NBD project assigns them.

internal static class HandshakeMagic
{
    public const ulong Greeting = 0x4e42444d41474943;
    public const ulong Option = 0x49484156454f5054;
    public const ulong OptionReply = 0x3e889045565a9;
}

/// <summary>Offered by the server in 16 bits, and taken up by the client in 32.</summary>
[Flags]
internal enum HandshakeFeatures : uint
{
    FixedNewstyle = 1 << 0,
    NoZeroes = 1 << 1,
}

internal enum Option : uint
{
    ExportName = 1,
    Abort = 2,
    List = 3,
    StartTls = 5,
    Info = 6,
    Go = 7,
    StructuredReply = 8,
    ListMetaContext = 9,
    SetMetaContext = 10,
}

internal enum OptionReply : uint
{
    Ack = 1,
    Server = 2,
    Info = 3,
    MetaContext = 4,

    /// <summary>Not a reply itself: the bit that every refusal has.</summary>
    Error = 1u << 31,
    Unsupported = Error + 1,
    Policy = Error + 2,
    Invalid = Error + 3,
    TlsRequired = Error + 5,
    UnknownExport = Error + 6,
    Shutdown = Error + 7,
    TooBig = Error + 9,
}

internal enum InfoType : ushort
{
    Export = 0,
    Name = 1,
    BlockSize = 3,
}

/// <summary>The specification's transmission flags.</summary>
[Flags]
internal enum ExportFeatures : ushort
{
    HasFlags = 1 << 0,
    ReadOnly = 1 << 1,
    Flush = 1 << 2,
    Fua = 1 << 3,
    Trim = 1 << 5,
    WriteZeroes = 1 << 6,
    DontFragment = 1 << 7,
    MultiConn = 1 << 8,
    FastZero = 1 << 11,
}
