using System.Net.Sockets;
using System.Text.Json;
using Motley.Nbd.Listening;

namespace Motley.Cli.Control;

/// <summary>The asking side of <see cref="ControlProtocol"/>.</summary>
internal static class ControlClient
{
    /// <summary>Returns null, with nothing changed, if no server takes the request.</summary>
    public static Task<Report?> TryAskAsync(RunFiles files, ControlRequest request, ProgressTimeout? patience = null) =>
        File.Exists(files.ControlSocket)
            ? AskAsync(files, request, patience ?? new(ControlProtocol.Patience))
            : Task.FromResult<Report?>(null);

    private static async Task<Report?> AskAsync(RunFiles files, ControlRequest request, ProgressTimeout patience)
    {
        using var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        var greeting = GreetAsync(socket, files.ControlSocket);
        if (!await patience.WaitAsync(greeting) || await greeting is not { } version)
        {
            return null;
        }

        if (version != ControlProtocol.Version)
        {
            throw new MotleyException(
                MotleyError.Refused,
                $"Pool '{files.Pool}' is being served by another version of Motley. Nothing was changed. Restart the server.");
        }

        return await ExchangeAsync(socket, request) switch
        {
            { Report: { } report } => WithAllLists(report),
            var reply when reply == ControlReply.NotTaken => null,
            { } refusal => throw new MotleyException(refusal.Error, refusal.Message),
            null when request is Describe => null,
            null => throw new MotleyException(
                MotleyError.Unavailable,
                "The server went away before it answered. Everything that was flushed is safe. " +
                $"To see whether the change was made: motley status {files.Pool}"),
        };
    }

    /// <summary>A server that has run since before this release was installed leaves out the lists that it does not know.</summary>
    private static Report WithAllLists(Report report) => report with
    {
        Status = report.Status with
        {
            InterruptedReceives = report.Status.InterruptedReceives ?? [],
            Volumes = [.. report.Status.Volumes.Select(volume => volume with { Snapshots = volume.Snapshots ?? [] })],
        },
    };

    public static async Task<byte?> GreetAsync(Socket socket, string path)
    {
        try
        {
            using var address = new ShortPath(path);
            await socket.ConnectAsync(PrivateUnixSocket.AddressOf(address.Path));
            var greeting = new byte[1];
            return await socket.ReceiveAsync(greeting.AsMemory()) > 0 ? greeting[0] : null;
        }
        catch (Exception failure) when (failure is SocketException or ObjectDisposedException)
        {
            return null;
        }
    }

    private static async Task<ControlReply?> ExchangeAsync(Socket socket, ControlRequest request)
    {
        try
        {
            await using var stream = new NetworkStream(socket);

            // A server that has stopped listening may still have said why.
            await JsonSerializer.SerializeAsync(stream, request, ControlJson.Default.ControlRequest)
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            socket.Shutdown(SocketShutdown.Send);
            return await JsonSerializer.DeserializeAsync(stream, ControlJson.Default.ControlReply);
        }
        catch (Exception failure) when (failure is IOException or SocketException or JsonException)
        {
            return null;
        }
    }
}
