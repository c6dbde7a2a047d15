using Microsoft.Extensions.Logging;
using Motley.Nbd.Protocol;

namespace Motley.Nbd.Serving;

/// <summary>
/// The fixed newstyle handshake, from the greeting to an open export, which counts as open until this is disposed.
/// It never reads ahead, so the stream can be handed on, or wrapped, after any option.
/// </summary>
internal sealed class Handshake(long client, Stream stream, ExportTable exports, ILogger logger) : IDisposable
{
    private const HandshakeFeatures Offered = HandshakeFeatures.FixedNewstyle | HandshakeFeatures.NoZeroes;
    private const int OptionHeaderBytes = 16;
    private const int ExportNamePaddingBytes = 124;
    private const int MinimumBlockBytes = 1;
    private const int PreferredBlockBytes = 4096;

    private HandshakeFeatures _features;
    private Option _option;
    private bool _structuredReplies;
    private string? _blockStatusExport;
    private IDisposable? _opening;

    /// <summary>Null if the client chose to leave. Throws <see cref="InvalidDataException"/> if it has to be dropped.</summary>
    public Terms? Run()
    {
        Send(new FieldWriter().UInt64(HandshakeMagic.Greeting).UInt64(HandshakeMagic.Option).UInt16((ushort)Offered));
        _features = (HandshakeFeatures)Receive(sizeof(uint)).UInt32();
        if ((_features & ~Offered) != 0)
        {
            throw new InvalidDataException("It answered the greeting with unknown flags.");
        }

        while (true)
        {
            var data = ReceiveOption();
            if (_option == Option.Abort)
            {
                Reply(OptionReply.Ack);
                return null;
            }

            if ((_option == Option.ExportName ? OpenByName(data.Text()) : Answer(data)) is { } terms)
            {
                return terms;
            }
        }
    }

    public void Dispose() => _opening?.Dispose();

    private FieldReader ReceiveOption()
    {
        var header = Receive(OptionHeaderBytes);
        if (header.UInt64() != HandshakeMagic.Option)
        {
            throw new InvalidDataException("It sent something that is not an option.");
        }

        _option = (Option)header.UInt32();
        var lengthBytes = header.UInt32();
        if (lengthBytes <= NbdLimits.OptionBytes)
        {
            return Receive((int)lengthBytes);
        }

        var reason = $"An option of {lengthBytes} bytes is over the limit of {NbdLimits.OptionBytes}.";
        if (_option != Option.ExportName)
        {
            Refuse(OptionReply.TooBig, reason);
        }

        throw new InvalidDataException(reason);
    }

    /// <summary>The oldest way in. It has no reply for a refusal, so that drops the client.</summary>
    private Terms OpenByName(string name)
    {
        var terms = TryOpen(exports.Find(name) ?? throw new InvalidDataException(NoSuchExport(name)))
            ?? throw new InvalidDataException(Withheld(name));
        var padding = new byte[_features.HasFlag(HandshakeFeatures.NoZeroes) ? 0 : ExportNamePaddingBytes];
        Send(new FieldWriter().UInt64((ulong)terms.SizeBytes).UInt16((ushort)terms.Features).Bytes(padding));
        return terms;
    }

    private Terms? Answer(FieldReader data)
    {
        try
        {
            switch (_option)
            {
                case Option.Info or Option.Go:
                    return DescribeOrOpen(data);
                case Option.List:
                    List(data);
                    break;
                case Option.StructuredReply:
                    data.ExpectEnd();
                    _structuredReplies = true;
                    Reply(OptionReply.Ack);
                    break;
                case Option.ListMetaContext or Option.SetMetaContext:
                    MatchContexts(data, select: _option == Option.SetMetaContext);
                    break;
                default:
                    Refuse(OptionReply.Unsupported, $"Option {(uint)_option} is not supported.");
                    break;
            }
        }
        catch (InvalidDataException malformed)
        {
            Refuse(OptionReply.Invalid, malformed.Message);
        }

        return null;
    }

    private void List(FieldReader data)
    {
        data.ExpectEnd();
        foreach (var export in exports.All())
        {
            Reply(OptionReply.Server, new FieldWriter().CountedText(export.Name));
        }

        Reply(OptionReply.Ack);
    }

    private Terms? DescribeOrOpen(FieldReader data)
    {
        var name = data.CountedText();
        var wanted = new HashSet<InfoType>();
        for (var count = data.UInt16(); count > 0; count--)
        {
            wanted.Add((InfoType)data.UInt16());
        }

        data.ExpectEnd();
        if (FindOrRefuse(name) is not { } export)
        {
            return null;
        }

        if ((_option == Option.Go ? TryOpen(export) : TermsFor(export)) is not { } terms)
        {
            Refuse(OptionReply.UnknownExport, Withheld(name));
            return null;
        }

        Reply(OptionReply.Info, Info(InfoType.Export).UInt64((ulong)terms.SizeBytes).UInt16((ushort)terms.Features));
        Reply(
            OptionReply.Info,
            Info(InfoType.BlockSize).UInt32(MinimumBlockBytes).UInt32(PreferredBlockBytes).UInt32(NbdLimits.PayloadBytes));
        if (wanted.Contains(InfoType.Name))
        {
            Reply(OptionReply.Info, Info(InfoType.Name).Text(terms.Name));
        }

        Reply(OptionReply.Ack);
        return _option == Option.Go ? terms : null;

        static FieldWriter Info(InfoType type) => new FieldWriter().UInt16((ushort)type);
    }

    private void MatchContexts(FieldReader data, bool select)
    {
        if (select)
        {
            // Even a selection that fails replaces the one before.
            _blockStatusExport = null;
            if (!_structuredReplies)
            {
                throw new InvalidDataException("Metadata contexts need structured replies.");
            }
        }

        var name = data.CountedText();
        var queries = new List<string>();
        for (var count = data.UInt32(); count > 0; count--)
        {
            queries.Add(data.CountedText());
        }

        data.ExpectEnd();
        if (FindOrRefuse(name) is not { } export)
        {
            return;
        }

        var isWildcard = queries.Count == 0 || queries.Contains(AllocationContext.Namespace);
        if (queries.Contains(AllocationContext.Name) || (isWildcard && !select))
        {
            _blockStatusExport = select ? export.Name : _blockStatusExport;
            var id = select ? AllocationContext.Id : 0;
            Reply(OptionReply.MetaContext, new FieldWriter().UInt32(id).Text(AllocationContext.Name));
        }

        Reply(OptionReply.Ack);
    }

    private INbdExport? FindOrRefuse(string name)
    {
        var export = exports.Find(name);
        if (export is null)
        {
            Refuse(OptionReply.UnknownExport, NoSuchExport(name));
        }

        return export;
    }

    // The size is read after the export counts as open, when it can no longer shrink.
    private Terms? TryOpen(INbdExport export) => (_opening = exports.TryOpen(export.Name)) is null ? null : TermsFor(export);

    private Terms TermsFor(INbdExport export) =>
        new(export, export.Name, export.SizeBytes, _structuredReplies, BlockStatus: export.Name == _blockStatusExport);

    private static string NoSuchExport(string name) => name.Length == 0
        ? "There is no default export. List the exports and name one."
        : $"There is no export named '{PeerText.Printable(name)}'. List the exports and name one.";

    private static string Withheld(string name) => $"The export '{PeerText.Printable(name)}' is being changed. Try again.";

    private void Refuse(OptionReply type, string reason)
    {
        logger.Refused(client, reason);
        Reply(type, new FieldWriter().Text(reason));
    }

    private void Reply(OptionReply type, FieldWriter? data = null) => Send(new FieldWriter()
        .UInt64(HandshakeMagic.OptionReply).UInt32((uint)_option).UInt32((uint)type)
        .CountedBytes(data is null ? [] : data.Message.Span));

    private void Send(FieldWriter message) => stream.Write(message.Message.Span);

    private FieldReader Receive(int lengthBytes)
    {
        var message = new byte[lengthBytes];
        stream.ReadExactly(message);
        return new FieldReader(message);
    }
}
