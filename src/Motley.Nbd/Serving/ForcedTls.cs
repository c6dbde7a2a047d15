using System.Net.Security;
using Motley.Nbd.Protocol;

namespace Motley.Nbd.Serving;

/// <summary>
/// What the specification's FORCEDTLS mode adds at each end of a connection. Before TLS there are no exports at hand to tell of, and
/// nothing in which an option could be remembered.
/// </summary>
internal static class ForcedTls
{
    private const string Advice = "This server requires TLS. Use an nbds URI, with a client certificate.";

    /// <summary>Refuses every option until the client asks for TLS. False if it chose to leave.</summary>
    /// <exception cref="InvalidDataException">The client is of a kind that cannot be told why it is refused.</exception>
    public static bool AwaitStart(OptionChannel options, HandshakeFeatures features)
    {
        if (!features.HasFlag(HandshakeFeatures.FixedNewstyle))
        {
            throw new InvalidDataException($"It does not speak fixed newstyle NBD. {Advice}");
        }

        while (options.ReceiveOption() is { } data)
        {
            switch (options.Current)
            {
                case Option.StartTls when data.IsEmpty:
                    options.Reply(OptionReply.Ack);
                    return true;
                case Option.StartTls:
                    options.Refuse(OptionReply.Invalid, "STARTTLS takes no data.");
                    break;
                case Option.ExportName:
                    throw new InvalidDataException($"It asked for an export in plain text. {Advice}");
                default:
                    options.Refuse(OptionReply.TlsRequired, Advice);
                    break;
            }
        }

        return false;
    }

    /// <summary>Tells the client that the end is meant, and is not a cut wire.</summary>
    public static void End(SslStream stream)
    {
        try
        {
            stream.ShutdownAsync().GetAwaiter().GetResult();
        }
        catch (Exception)
        {
            // The client has left or garbled the session, for which OpenSSL has exceptions of types that cannot be named here.
        }
    }
}
