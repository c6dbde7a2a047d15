using System.Net;
using System.Net.Sockets;

namespace Motley.Cli.Tests.Remote;

/// <summary>
/// Stands before a server, and makes it the worst kind of frozen one: a connection that sends the marked bytes stops there, while others
/// go on. Once it is let go, the server gets what was held, even if the client has left.
/// </summary>
internal sealed class Relay : IDisposable
{
    public const byte Mark = 0xA7;

    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
    private readonly TaskCompletionSource _letGo = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public Relay(DiskServer server)
    {
        _listener.Start();
        _ = AcceptAsync(server.Port);
    }

    public string Uri => $"nbd://{_listener.LocalEndpoint}/disk";

    public void LetGo() => _letGo.TrySetResult();

    public void Dispose()
    {
        LetGo();
        _listener.Dispose();
    }

    private async Task AcceptAsync(int port)
    {
        while (true)
        {
            _ = JoinAsync(await _listener.AcceptTcpClientAsync(), port);
        }
    }

    private async Task JoinAsync(TcpClient accepted, int port)
    {
        using var client = accepted;
        using var server = new TcpClient { NoDelay = client.NoDelay = true };
        await server.ConnectAsync(IPAddress.Loopback, port);
        var (near, far, marks) = (client.GetStream(), server.GetStream(), Enumerable.Repeat(Mark, 64).ToArray());

        // The server is never told that a client has left, as nbdkit would then drop the requests that it had yet to start.
        await Task.WhenAll(
            PumpAsync(near, SendAsync, finish: () => { }),
            PumpAsync(far, bytes => near.WriteAsync(bytes).AsTask(), finish: () => client.Client.Shutdown(SocketShutdown.Send)));

        async Task SendAsync(byte[] bytes)
        {
            await (bytes.AsSpan().IndexOf(marks) >= 0 ? _letGo.Task : Task.CompletedTask);
            await far.WriteAsync(bytes);
        }
    }

    /// <summary>Reads on whatever becomes of the sending, so that nothing is left in a socket for a reset to discard.</summary>
    private static async Task PumpAsync(Stream source, Func<byte[], Task> send, Action finish)
    {
        var (buffer, sending) = (new byte[64 * KiB], Task.CompletedTask);
        try
        {
            while (await source.ReadAsync(buffer) is > 0 and var length)
            {
                var bytes = buffer[..length];
                sending = sending.ContinueWith(_ => send(bytes), TaskScheduler.Default).Unwrap();
            }
        }
        finally
        {
            await sending.ContinueWith(_ => finish(), TaskScheduler.Default).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }
}
