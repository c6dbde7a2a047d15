using Microsoft.Extensions.Logging;
using Motley.Nbd.Protocol;

namespace Motley.Nbd.Serving;

/// <summary>
/// The messages of the fixed newstyle handshake. It never reads ahead, so the stream can be handed on, or wrapped, after any option.
/// Receiving throws <see cref="InvalidDataException"/> if the client has to be dropped.
/// </summary>
internal sealed class OptionChannel(long client, Stream stream, ILogger logger)
{
    private const HandshakeFeatures Offered = HandshakeFeatures.FixedNewstyle | HandshakeFeatures.NoZeroes;
    private const int OptionHeaderBytes = 16;

    private bool _hasRequiredTls;

    /// <summary>The option last received, which replies answer.</summary>
    public Option Current { get; private set; }

    /// <summary>Returns the features that the client took up.</summary>
    public HandshakeFeatures Greet()
    {
        Send(new MessageWriter().UInt64(HandshakeMagic.Greeting).UInt64(HandshakeMagic.Option).UInt16((ushort)Offered));
        var features = (HandshakeFeatures)Receive(sizeof(uint)).UInt32();
        return (features & ~Offered) == 0 ? features : throw new InvalidDataException("It answered the greeting with unknown flags.");
    }

    /// <summary>The data of the next option. Null if the client chose to leave.</summary>
    public MessageReader? ReceiveOption()
    {
        var header = Receive(OptionHeaderBytes);
        if (header.UInt64() != HandshakeMagic.Option)
        {
            throw new InvalidDataException("It sent something that is not an option.");
        }

        Current = (Option)header.UInt32();
        var data = Receive(CheckLength(header.UInt32()));
        if (Current != Option.Abort)
        {
            return data;
        }

        Reply(OptionReply.Ack);
        return null;
    }

    public void Refuse(OptionReply type, string reason)
    {
        // Some clients do not pass on that TLS is required, so the log says it, once.
        var isNews = type == OptionReply.TlsRequired && !_hasRequiredTls;
        _hasRequiredTls |= isNews;
        logger.Refused(isNews ? LogLevel.Warning : LogLevel.Debug, client, reason);
        Reply(type, new MessageWriter().Text(reason));
    }

    public void Reply(OptionReply type, MessageWriter? data = null) => Send(new MessageWriter()
        .UInt64(HandshakeMagic.OptionReply).UInt32((uint)Current).UInt32((uint)type)
        .CountedBytes(data is null ? [] : data.Message.Span));

    public void Send(MessageWriter message) => stream.Write(message.Message.Span);

    private int CheckLength(uint lengthBytes)
    {
        if (lengthBytes <= NbdLimits.OptionBytes)
        {
            return (int)lengthBytes;
        }

        var reason = $"An option of {lengthBytes} bytes is over the limit of {NbdLimits.OptionBytes}.";
        if (Current != Option.ExportName)
        {
            Refuse(OptionReply.TooBig, reason);
        }

        throw new InvalidDataException(reason);
    }

    private MessageReader Receive(int lengthBytes)
    {
        var message = new byte[lengthBytes];
        stream.ReadExactly(message);
        return new MessageReader(message);
    }
}
