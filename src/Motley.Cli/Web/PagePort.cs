using System.Net;
using System.Net.Sockets;

namespace Motley.Cli.Web;

/// <summary>The socket of the status page. It listens from the start, because Linux lets two servers bind a port until one does.</summary>
internal sealed class PagePort : IDisposable
{
    public PagePort(IPEndPoint address)
    {
        try
        {
            Socket = new Socket(address.AddressFamily, SocketType.Stream, ProtocolType.Tcp);
            if (address.Address.Equals(IPAddress.IPv6Any))
            {
                Socket.DualMode = true;
            }

            Socket.Bind(address);
            Socket.Listen();
            Address = (IPEndPoint)Socket.LocalEndPoint!;
        }
        catch (SocketException failure)
        {
            Socket?.Dispose();
            throw new MotleyException(
                MotleyError.Refused,
                $"The status page cannot listen on {address}: {Explain(failure)}. Nothing was changed. " +
                "Give --http another address; localhost:0 picks a free port.");
        }
    }

    public Socket Socket { get; }

    public IPEndPoint Address { get; }

    public string Url =>
        Address.Address.GetAddressBytes().All(part => part == 0) ? $"http://localhost:{Address.Port}/" : $"http://{Address}/";

    public void Dispose() => Socket.Dispose();

    private static string Explain(SocketException failure) => failure.SocketErrorCode switch
    {
        SocketError.AddressAlreadyInUse => "the port is in use",
        SocketError.AddressNotAvailable => "this machine has no such address",
        SocketError.AccessDenied => "only root may use that port",
        _ => failure.Message.ToLowerInvariant(),
    };
}
