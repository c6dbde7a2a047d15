using System.Net;
using System.Net.Sockets;
using Motley.Nbd.Listening;

namespace Motley.Nbd;

/// <summary>An address claimed for the server. Nobody can connect until it is given to <see cref="NbdServer.Start"/>.</summary>
internal sealed class NbdListener : IDisposable
{
    private const int TcpUserTimeout = 18;
    private const int KeepAliveSeconds = 30;

    private readonly Socket _socket;
    private readonly IDisposable _claim;

    private NbdListener(Socket socket, IDisposable claim, EndPoint endPoint) =>
        (_socket, _claim, EndPoint) = (socket, claim, endPoint);

    /// <summary>For TCP, an <see cref="IPEndPoint"/> with the port that was really given.</summary>
    public EndPoint EndPoint { get; }

    /// <summary>What every client must pass first. Null for plain text.</summary>
    public ServerTls? Tls { get; private init; }

    public static NbdListener ClaimUnixSocket(string path, bool listens = false)
    {
        var claim = PrivateUnixSocket.Claim(path, listens);
        return new NbdListener(claim.Socket, claim, PrivateUnixSocket.AddressOf(path));
    }

    public static NbdListener ClaimTcp(IPEndPoint endPoint, ServerTls? tls = null)
    {
        Socket? socket = null;
        try
        {
            socket = new Socket(endPoint.AddressFamily, SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
            GiveUpOnDeadPeers(socket);
            socket.Bind(endPoint);
            return new NbdListener(socket, socket, socket.LocalEndPoint!) { Tls = tls };
        }
        catch (SocketException failure)
        {
            socket?.Dispose();
            throw Explain(endPoint, failure);
        }
    }

    /// <summary>Can still find a TCP port taken: Linux lets two servers claim one, and only the first listen.</summary>
    public void Listen()
    {
        try
        {
            _socket.Listen();
        }
        catch (SocketException failure)
        {
            throw Explain(EndPoint, failure);
        }
    }

    public ValueTask<Socket> AcceptAsync(CancellationToken cancellation) => _socket.AcceptAsync(cancellation);

    public void Dispose() => _claim.Dispose();

    /// <summary>
    /// Clients inherit a listener's options. Keep-alive gives an idle one something to answer. Linux's user timeout bounds the wait for
    /// that answer, and for replies to be taken, during which no keep-alive is sent.
    /// </summary>
    private static void GiveUpOnDeadPeers(Socket socket)
    {
        socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, true);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveTime, KeepAliveSeconds);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveInterval, KeepAliveSeconds);
        socket.SetRawSocketOption(
            (int)ProtocolType.Tcp, TcpUserTimeout, BitConverter.GetBytes((int)NbdLimits.DeadPeerTime.TotalMilliseconds));
    }

    private static MotleyException Explain(EndPoint endPoint, SocketException failure) =>
        failure.SocketErrorCode == SocketError.AddressAlreadyInUse
            ? new(MotleyError.Busy, $"Another server is using {endPoint}. Stop it, or choose another port.")
            : new(MotleyError.Refused, $"Cannot listen on {endPoint} ({failure.Message}). Choose another address.");
}
