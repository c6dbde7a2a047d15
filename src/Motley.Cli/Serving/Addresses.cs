using System.Net;
using Motley.Nbd;

namespace Motley.Cli.Serving;

/// <summary>Where a server is asked to listen, and on what terms. With neither address, it uses a Unix socket in Motley's home.</summary>
internal sealed record Addresses(string? SocketPath, IPEndPoint? Tcp)
{
    /// <summary>Only the control socket is wanted.</summary>
    public bool AreNone { get; init; }

    /// <summary>For TCP alone. The Unix socket's mode already lets in nobody but its owner.</summary>
    public ServerTls? Tls { get; init; }

    /// <summary>Whether the user has accepted that TCP may be <see cref="AreExposed">exposed</see>.</summary>
    public bool MayBeExposed { get; init; }

    public ReadOnlyVolumes ReadOnly { get; init; } = ReadOnlyVolumes.None;

    /// <summary>Whether other hosts could reach the volumes without showing who they are.</summary>
    public bool AreExposed => Tcp is not null && !IPAddress.IsLoopback(Tcp.Address) && Tls is null;

    public void RefuseUnmeantExposure()
    {
        if (AreExposed && !MayBeExposed)
        {
            throw new MotleyException(
                MotleyError.Refused,
                $"{Tcp} is not a loopback address, and with no TLS anyone who reached it could use every volume. Nothing was changed. " +
                "Add --tls-certificates DIR, or --insecure if you trust everyone on the network.");
        }
    }
}
