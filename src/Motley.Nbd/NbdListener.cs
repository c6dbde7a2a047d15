using System.Net;
using System.Net.Sockets;
using Motley.Nbd.Listening;

namespace Motley.Nbd;

/// <summary>An address claimed for the server. Nobody can connect until it is given to <see cref="NbdServer.Start"/>.</summary>
internal sealed class NbdListener : IDisposable
{
    private readonly Socket _socket;
    private readonly IDisposable _claim;

    private NbdListener(Socket socket, IDisposable claim, EndPoint endPoint) =>
        (_socket, _claim, EndPoint) = (socket, claim, endPoint);

    /// <summary>For TCP, an <see cref="IPEndPoint"/> with the port that was really given.</summary>
    public EndPoint EndPoint { get; }

    public static NbdListener ClaimUnixSocket(string path, bool listens = false)
    {
        var claim = PrivateUnixSocket.Claim(path, listens);
        return new NbdListener(claim.Socket, claim, PrivateUnixSocket.AddressOf(path));
    }

    public static NbdListener ClaimTcp(IPEndPoint endPoint)
    {
        Socket? socket = null;
        try
        {
            socket = new Socket(endPoint.AddressFamily, SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };

            // Clients inherit both options. Without keep-alive, one whose machine died would hold its export open for ever.
            socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, true);
            socket.Bind(endPoint);
            return new NbdListener(socket, socket, socket.LocalEndPoint!);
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

    private static MotleyException Explain(EndPoint endPoint, SocketException failure) =>
        failure.SocketErrorCode == SocketError.AddressAlreadyInUse
            ? new(MotleyError.Busy, $"Another server is using {endPoint}. Stop it, or choose another port.")
            : new(MotleyError.Refused, $"Cannot listen on {endPoint} ({failure.Message}). Choose another address.");
}
