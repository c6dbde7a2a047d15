using Motley.Nbd.Protocol;

namespace Motley.Nbd.Dialing;

/// <summary>What a server said of the export that it opened.</summary>
internal sealed record ExportOffer(long SizeBytes, ExportFeatures Features, int BlockBytes, int MaxPayloadBytes);

/// <summary>The client's side of the handshake: fixed newstyle, STARTTLS if it is wanted, then GO.</summary>
/// <remarks>Each step throws <see cref="InvalidDataException"/> if the server does not speak the protocol.</remarks>
internal static class ClientHandshake
{
    private const int GreetingBytes = 18;
    private const int ReplyHeaderBytes = 20;
    private const int MaxBlockBytes = 64 << 10;

    /// <summary>Returns the stream to go on with. If TLS is wanted, that is never the plain one.</summary>
    public static async Task<Stream> GreetAsync(Stream stream, ClientTls? tls, CancellationToken cancellation)
    {
        var greeting = await ReceiveAsync(stream, GreetingBytes, cancellation);
        if (greeting.UInt64() != HandshakeMagic.Greeting || greeting.UInt64() != HandshakeMagic.Option
            || !((HandshakeFeatures)greeting.UInt16()).HasFlag(HandshakeFeatures.FixedNewstyle))
        {
            throw new InvalidDataException("It does not speak fixed newstyle NBD.");
        }

        await stream.WriteAsync(new MessageWriter().UInt32((uint)HandshakeFeatures.FixedNewstyle).Message, cancellation);
        if (tls is null)
        {
            return stream;
        }

        await SendAsync(stream, Option.StartTls, default, cancellation);
        if ((await ReceiveReplyAsync(stream, Option.StartTls, cancellation)).Type == OptionReply.Ack)
        {
            return await tls.SecureAsync(stream, cancellation);
        }

        await AbortAsync(stream, cancellation);
        throw new MotleyException(MotleyError.Refused, "It does not offer TLS, and an nbds URI is never used without.");
    }

    public static async Task<ExportOffer> OpenAsync(Stream stream, string exportName, CancellationToken cancellation)
    {
        var go = new MessageWriter().CountedText(exportName).UInt16(1).UInt16((ushort)InfoType.BlockSize);
        await SendAsync(stream, Option.Go, go.Message, cancellation);

        (long SizeBytes, ExportFeatures Features)? export = null;
        var (blockBytes, maxPayloadBytes) = (1u, NbdLimits.PayloadBytes);
        while (await ReceiveInfoAsync(stream, exportName, cancellation) is { } info)
        {
            switch ((InfoType)info.UInt16())
            {
                case InfoType.Export:
                    export = ((long)info.UInt64(), (ExportFeatures)info.UInt16());
                    break;
                case InfoType.BlockSize:
                    (blockBytes, _, var maximumBytes) = (info.UInt32(), info.UInt32(), info.UInt32());
                    maxPayloadBytes = (int)Math.Min(maximumBytes, NbdLimits.PayloadBytes);
                    break;
            }
        }

        if (!uint.IsPow2(blockBytes) || blockBytes > MaxBlockBytes || maxPayloadBytes == 0 || maxPayloadBytes % blockBytes != 0)
        {
            throw new InvalidDataException("It gave block sizes that the protocol does not allow.");
        }

        return export is ( >= 0 and var sizeBytes, var features)
            ? new ExportOffer(sizeBytes, features, (int)blockBytes, maxPayloadBytes)
            : throw new InvalidDataException("It gave no usable size for the export.");
    }

    /// <summary>Null once the server has opened the export.</summary>
    private static async Task<MessageReader?> ReceiveInfoAsync(Stream stream, string exportName, CancellationToken cancellation)
    {
        var (type, data) = await ReceiveReplyAsync(stream, Option.Go, cancellation);
        if (type is OptionReply.Ack or OptionReply.Info)
        {
            return type == OptionReply.Info ? data : null;
        }

        await AbortAsync(stream, cancellation);
        throw new MotleyException(
            type == OptionReply.UnknownExport ? MotleyError.NotFound : MotleyError.Refused,
            type == OptionReply.TlsRequired
                ? "It requires TLS, which takes an nbds URI."
                : $"It would not open '{exportName}' ({type}). {PeerText.Printable(data.Text())}".TrimEnd());
    }

    private static async Task<(OptionReply Type, MessageReader Data)> ReceiveReplyAsync(
        Stream stream, Option asked, CancellationToken cancellation)
    {
        var header = await ReceiveAsync(stream, ReplyHeaderBytes, cancellation);
        var (magic, option, type, lengthBytes) =
            (header.UInt64(), (Option)header.UInt32(), (OptionReply)header.UInt32(), header.UInt32());
        return magic == HandshakeMagic.OptionReply && option == asked && lengthBytes <= NbdLimits.OptionBytes
            ? (type, await ReceiveAsync(stream, (int)lengthBytes, cancellation))
            : throw new InvalidDataException($"It sent something that is not a reply to {asked.ToString().ToUpperInvariant()}.");
    }

    private static async Task AbortAsync(Stream stream, CancellationToken cancellation)
    {
        try
        {
            await SendAsync(stream, Option.Abort, default, cancellation);
        }
        catch (IOException)
        {
            // The server left first, and its refusal is still the thing to report.
        }
    }

    private static ValueTask SendAsync(Stream stream, Option option, ReadOnlyMemory<byte> data, CancellationToken cancellation)
    {
        var request = new MessageWriter().UInt64(HandshakeMagic.Option).UInt32((uint)option).CountedBytes(data.Span);
        return stream.WriteAsync(request.Message, cancellation);
    }

    private static async Task<MessageReader> ReceiveAsync(Stream stream, int lengthBytes, CancellationToken cancellation)
    {
        var message = new byte[lengthBytes];
        await stream.ReadExactlyAsync(message, cancellation);
        return new MessageReader(message);
    }
}
