using System.Net.Sockets;

namespace Motley.Nbd.Serving;

internal static class SocketHangUp
{
    /// <summary>Ends the conversation from any thread, and wakes the threads that are blocked on the socket.</summary>
    public static void HangUp(this Socket socket)
    {
        try
        {
            socket.Shutdown(SocketShutdown.Both);
        }
        catch (Exception failure) when (failure is SocketException or ObjectDisposedException)
        {
            // It had ended already.
        }
    }
}
