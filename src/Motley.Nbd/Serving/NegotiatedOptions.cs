using Motley.Nbd.Protocol;

namespace Motley.Nbd.Serving;

/// <summary>What a handshake agreed, and so which requests are valid.</summary>
internal sealed record NegotiatedOptions(INbdExport Export, string Name, long SizeBytes, bool StructuredReplies, bool IsReadOnly)
{
    private const ExportFeatures Changes = ExportFeatures.Fua | ExportFeatures.Trim | ExportFeatures.WriteZeroes | ExportFeatures.FastZero;

    /// <summary>Those that the client selected.</summary>
    public IReadOnlyList<MetaContext> Contexts { get; init; } = [];

    public ExportFeatures Features =>
        ExportFeatures.HasFlags | ExportFeatures.Flush | ExportFeatures.MultiConn
        | (IsReadOnly ? ExportFeatures.ReadOnly : Changes) | (StructuredReplies ? ExportFeatures.DontFragment : 0);

    /// <summary>The id of the context at a place in <see cref="Contexts"/>.</summary>
    public static uint ContextId(int place) => (uint)place + 1;

    /// <summary>The error that a request earns without reaching the export, if any.</summary>
    public NbdError Check(in NbdRequest request) => request.Command switch
    {
        var command when (request.Modifiers & ~ModifiersOf(command)) != 0 => NbdError.Invalid,
        Command.Flush => NbdError.None,
        Command.Write or Command.WriteZeroes or Command.Trim when IsReadOnly => NbdError.NotPermitted,
        Command.Read or Command.Write when request.LengthBytes > NbdLimits.PayloadBytes => NbdError.Invalid,
        Command.BlockStatus when Contexts.Count == 0 || request.LengthBytes == 0 => NbdError.Invalid,
        Command.Write or Command.WriteZeroes => Covers(request) ? NbdError.None : NbdError.NoSpace,
        Command.Read or Command.Trim or Command.BlockStatus => Covers(request) ? NbdError.None : NbdError.Invalid,
        _ => NbdError.Invalid,
    };

    /// <summary>The last header of a reply, when it has no payload.</summary>
    public ReplyHeader End(ulong cookie, NbdError error) =>
        StructuredReplies ? ReplyHeader.End(cookie, error) : ReplyHeader.Simple(cookie, error);

    private bool Covers(in NbdRequest request) => request.OffsetBytes >= 0 && request.OffsetBytes <= SizeBytes - request.LengthBytes;

    // The specification makes FUA valid on every command, even where it means nothing.
    private Modifiers ModifiersOf(Command command) => Modifiers.Fua | command switch
    {
        Command.Read when StructuredReplies => Modifiers.DontFragment,
        Command.WriteZeroes => Modifiers.NoHole | Modifiers.FastZero,
        Command.BlockStatus => Modifiers.OneRange,
        _ => Modifiers.None,
    };
}
