using System.Net.Sockets;
using Motley.Cli.Control;
using Motley.Nbd;
using Motley.Nbd.Listening;

namespace Motley.Cli.Serving;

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
        addresses.RefuseUnmeantExposure();
        Addresses = addresses;
        try
        {
            (Files = files).MakeFolder();
            Control = Hold(PrivateUnixSocket.Claim(Hold(new ShortPath(files.ControlSocket)).Path)).Socket;
            _tcp = addresses.Tcp is { } tcp ? Hold(NbdListener.ClaimTcp(tcp, addresses.Tls)) : null;
            _socketPath = addresses.SocketPath ?? (_tcp is null && !addresses.AreNone ? Hold(new ShortPath(files.NbdSocket)).Path : null);
            if (_socketPath is not null)
            {
                PrivateUnixSocket.CheckClaimable(_socketPath);
            }

            var publicPath = _socketPath is null ? null : Hold(new ShortPath(Path.GetFullPath(_socketPath))).Path;
            Info = new ServerInfo(Environment.ProcessId, publicPath, _tcp?.EndPoint.ToString()) { HasTls = _tcp?.Tls is not null };
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public Addresses Addresses { get; }

    public RunFiles Files { get; }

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

    private T Hold<T>(T claim)
        where T : IDisposable
    {
        _held.Push(claim);
        return claim;
    }
}
