namespace Motley.Nbd.Tests.Fixtures;

/// <summary>The protocol's numbers, taken from the specification a second time so that a slip in the server's shows.</summary>
internal static class Spec
{
    public const uint OptExportName = 1, OptAbort = 2, OptList = 3, OptStartTls = 5, OptInfo = 6, OptGo = 7;
    public const uint OptStructuredReply = 8, OptListMetaContext = 9, OptSetMetaContext = 10;

    public const uint RepAck = 1, RepServer = 2, RepInfo = 3, RepMetaContext = 4;
    public const uint RepUnsupported = 0x80000001, RepInvalid = 0x80000003, RepUnknown = 0x80000006, RepTooBig = 0x80000009;
    public const uint RepTlsRequired = 0x80000005;

    public const ushort CmdRead = 0, CmdWrite = 1, CmdDisc = 2, CmdFlush = 3, CmdTrim = 4, CmdCache = 5;
    public const ushort CmdWriteZeroes = 6, CmdBlockStatus = 7;

    public const ushort FlagFua = 1, FlagNoHole = 2, FlagDf = 4, FlagReqOne = 8, FlagFastZero = 16;

    public const uint EPerm = 1, EIo = 5, EInval = 22, ENoSpc = 28, EShutdown = 108;
}
