using Motley.Nbd.Protocol;

namespace Motley.Nbd.Serving;

/// <summary>The options of a client that may see the exports, up to an open one, which counts as open until this is disposed.</summary>
internal sealed class Handshake(OptionChannel options, HandshakeFeatures features, ExportTable exports) : IDisposable
{
    private const int ExportNamePaddingBytes = 124;
    private const int MinimumBlockBytes = 1;
    private const int PreferredBlockBytes = 4096;

    private readonly Stack<IDisposable?> _held = [];
    private bool _structuredReplies;
    private (string Export, string[] Contexts)? _selection;

    public bool HasTls { get; init; }

    /// <summary>Null if the client chose to leave. Throws <see cref="InvalidDataException"/> if it has to be dropped.</summary>
    public NegotiatedOptions? Run()
    {
        while (options.ReceiveOption() is { } data)
        {
            if ((options.Current == Option.ExportName ? OpenByName(data.Text()) : Answer(data)) is { } terms)
            {
                return terms;
            }
        }

        return null;
    }

    public void Dispose() => Release();

    /// <summary>The oldest way in. It has no reply for a refusal, so that drops the client.</summary>
    private NegotiatedOptions OpenByName(string name)
    {
        var terms = TryOpen(exports.Find(name) ?? throw new InvalidDataException(NoSuchExport(name)))
            ?? throw new InvalidDataException(Withheld(name));
        var padding = new byte[features.HasFlag(HandshakeFeatures.NoZeroes) ? 0 : ExportNamePaddingBytes];
        options.Send(new MessageWriter().UInt64((ulong)terms.SizeBytes).UInt16((ushort)terms.Features).Bytes(padding));
        return terms;
    }

    private NegotiatedOptions? Answer(MessageReader data)
    {
        try
        {
            switch (options.Current)
            {
                case Option.Info or Option.Go:
                    return DescribeOrOpen(data);
                case Option.List:
                    List(data);
                    break;
                case Option.StructuredReply:
                    data.ExpectEnd();
                    _structuredReplies = true;
                    options.Reply(OptionReply.Ack);
                    break;
                case Option.ListMetaContext or Option.SetMetaContext:
                    MatchContexts(data, select: options.Current == Option.SetMetaContext);
                    break;
                case Option.StartTls when HasTls:
                    options.Refuse(OptionReply.Invalid, "TLS has been started already.");
                    break;
                default:
                    options.Refuse(OptionReply.Unsupported, $"Option {(uint)options.Current} is not supported.");
                    break;
            }
        }
        catch (InvalidDataException malformed)
        {
            options.Refuse(OptionReply.Invalid, malformed.Message);
        }

        return null;
    }

    private void List(MessageReader data)
    {
        data.ExpectEnd();
        foreach (var export in exports.All())
        {
            options.Reply(OptionReply.Server, new MessageWriter().CountedText(export.Name));
        }

        options.Reply(OptionReply.Ack);
    }

    private NegotiatedOptions? DescribeOrOpen(MessageReader data)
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

        if ((options.Current == Option.Go ? TryOpen(export) : TermsFor(export)) is not { } terms)
        {
            options.Refuse(OptionReply.UnknownExport, Withheld(name));
            return null;
        }

        options.Reply(OptionReply.Info, Info(InfoType.Export).UInt64((ulong)terms.SizeBytes).UInt16((ushort)terms.Features));
        options.Reply(
            OptionReply.Info,
            Info(InfoType.BlockSize).UInt32(MinimumBlockBytes).UInt32(PreferredBlockBytes).UInt32(NbdLimits.PayloadBytes));
        if (wanted.Contains(InfoType.Name))
        {
            options.Reply(OptionReply.Info, Info(InfoType.Name).Text(terms.Name));
        }

        options.Reply(OptionReply.Ack);
        return options.Current == Option.Go ? terms : null;

        static MessageWriter Info(InfoType type) => new MessageWriter().UInt16((ushort)type);
    }

    private void MatchContexts(MessageReader data, bool select)
    {
        if (select)
        {
            // Even a selection that fails replaces the one before.
            _selection = null;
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

        var matches = MetaContext.AllOf(export)
            .Where(context => select ? queries.Contains(context.Name) : queries.Count == 0 || queries.Exists(context.IsListedFor))
            .Select(context => context.Name)
            .ToArray();
        _selection = select ? (export.Name, matches) : _selection;
        foreach (var (place, match) in matches.Index())
        {
            options.Reply(OptionReply.MetaContext, new MessageWriter().UInt32(select ? NegotiatedOptions.ContextId(place) : 0).Text(match));
        }

        options.Reply(OptionReply.Ack);
    }

    private INbdExport? FindOrRefuse(string name)
    {
        var export = exports.Find(name);
        if (export is null)
        {
            options.Refuse(OptionReply.UnknownExport, NoSuchExport(name));
        }

        return export;
    }

    // The size is read after the export counts as open, when it can no longer shrink.
    private NegotiatedOptions? TryOpen(INbdExport export)
    {
        try
        {
            if (exports.TryOpen(export.Name) is { } opening)
            {
                _held.Push(opening);
                _held.Push(export.Use());
                if (TryUseContexts(export) is { } contexts)
                {
                    return TermsFor(export) with { Contexts = contexts };
                }
            }
        }
        catch (MotleyException)
        {
            // It is being changed, or has just gone. The client is told the same as of one that is withheld.
        }

        Release();
        return null;
    }

    /// <summary>Null if one has gone since it was selected.</summary>
    private List<MetaContext>? TryUseContexts(INbdExport export)
    {
        var selected = _selection is var (name, names) && name == export.Name ? names : [];
        var contexts = selected.Join(MetaContext.AllOf(export), wanted => wanted, context => context.Name, (_, found) => found).ToList();
        contexts.ForEach(context => _held.Push(context.Use?.Invoke()));
        return contexts.Count == selected.Length ? contexts : null;
    }

    private void Release()
    {
        while (_held.TryPop(out var held))
        {
            held?.Dispose();
        }
    }

    private NegotiatedOptions TermsFor(INbdExport export) =>
        new(export, export.Name, export.SizeBytes, _structuredReplies, export.IsReadOnly);

    private static string NoSuchExport(string name) => name.Length == 0
        ? "There is no default export. List the exports and name one."
        : $"There is no export named '{PeerText.Printable(name)}'. List the exports and name one.";

    private static string Withheld(string name) => $"The export '{PeerText.Printable(name)}' is being changed. Try again.";
}
