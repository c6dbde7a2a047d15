using System.Net;
using System.Net.Sockets;
using Motley.Cli.Control;
using Motley.Nbd;
using Motley.Nbd.Listening;

namespace Motley.Cli.Serving;

/// <summary>Where a server is asked to listen. With neither, it uses a Unix socket in Motley's home.</summary>
internal sealed record Addresses(string? SocketPath, IPEndPoint? Tcp)
{
    /// <summary>Only the control socket is wanted.</summary>
    public bool AreNone { get; init; }
}

/// <summary>
/// A server's sockets. They are claimed before the pool is opened, so that a bad address changes nothing. The NBD socket's file
/// is only checked then, and made when clients are let in, because scripts wait for it to appear.
/// </summary>
internal sealed class Sockets : IDisposable
{
    private readonly Stack<IDisposable> _held = [];
    private readonly string? _socketPath;
    private readonly NbdListener? _tcp;

    public Sockets(RunFiles files, Addresses addresses)
    {
        try
        {
            files.MakeFolder();
            Control = Hold(PrivateUnixSocket.Claim(Hold(new ShortPath(files.ControlSocket)).Path)).Socket;
            _tcp = addresses.Tcp is { } tcp ? Hold(NbdListener.ClaimTcp(Loopback(tcp))) : null;
            _socketPath = addresses.SocketPath ?? (_tcp is null && !addresses.AreNone ? Hold(new ShortPath(files.NbdSocket)).Path : null);
            if (_socketPath is not null)
            {
                PrivateUnixSocket.CheckClaimable(_socketPath);
            }

            var publicPath = _socketPath is null ? null : Hold(new ShortPath(Path.GetFullPath(_socketPath))).Path;
            Info = new ServerInfo(Environment.ProcessId, publicPath, _tcp?.EndPoint.ToString());
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public Socket Control { get; }

    public ServerInfo Info { get; }

    public void LetClientsIn(NbdServer server)
    {
        if (_tcp is not null)
        {
            server.Start(_tcp);
        }

        if (_socketPath is not null)
        {
            server.Start(Hold(NbdListener.ClaimUnixSocket(_socketPath, listens: true)));
        }
    }

    public void Dispose()
    {
        while (_held.TryPop(out var claim))
        {
            claim.Dispose();
        }
    }

    private static IPEndPoint Loopback(IPEndPoint address) => IPAddress.IsLoopback(address.Address)
        ? address
        : throw new MotleyException(
            MotleyError.Refused,
            $"{address} is not a loopback address. Motley has no TLS yet, so anyone who reached it could read and write " +
            $"every volume. Nothing was changed. Use --listen 127.0.0.1:{address.Port}, and a tunnel for other hosts.");

    private T Hold<T>(T claim)
        where T : IDisposable
    {
        _held.Push(claim);
        return claim;
    }
}
