using System.Net;
using System.Net.Sockets;
using Motley.Nbd.Dialing;
using Motley.Nbd.Listening;
using Motley.Nbd.Protocol;

namespace Motley.Nbd;

/// <summary>
/// One export of an NBD server. Calls may overlap and be of any length, and fail with <see cref="MotleyException"/>.
/// </summary>
internal sealed class NbdClient : IAsyncDisposable
{
    private const int MaxTrimBytes = 1 << 30;
    private const int KeepAliveSeconds = 10;

    private readonly RequestChannel _channel;
    private readonly ExportOffer _offer;

    private NbdClient(Stream stream, ExportOffer offer) => (_channel, _offer) = (new RequestChannel(stream), offer);

    public long SizeBytes => _offer.SizeBytes;

    /// <summary>Every offset and length must be a multiple of this. Motley's own server says 1.</summary>
    public int BlockBytes => _offer.BlockBytes;

    /// <summary>Whether the connection has been lost or is being left, so that every further call fails.</summary>
    public bool HasEnded => _channel.HasEnded;

    /// <inheritdoc cref="RequestChannel.MovedBytes"/>
    public long MovedBytes => _channel.MovedBytes;

    public static Task<NbdClient> ConnectAsync(string socketPath, string exportName, CancellationToken cancellation = default) =>
        ConnectAsync(PrivateUnixSocket.AddressOf(socketPath), exportName, cancellation);

    public static Task<NbdClient> ConnectAsync(EndPoint server, string exportName, CancellationToken cancellation = default) =>
        ConnectAsync(server, exportName, tls: null, cancellation);

    public static async Task<NbdClient> ConnectAsync(EndPoint server, string exportName, ClientTls? tls, CancellationToken cancellation)
    {
        var socket = server is UnixDomainSocketEndPoint
            ? new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified)
            : new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        NbdClient? client = null;
        try
        {
            await socket.ConnectAsync(server, cancellation);
            if (socket.ProtocolType == ProtocolType.Tcp)
            {
                KeepAlive(socket);
            }

            var stream = await ClientHandshake.GreetAsync(new NetworkStream(socket, ownsSocket: true), tls, cancellation);
            return client = new NbdClient(stream, await ClientHandshake.OpenAsync(stream, exportName, cancellation));
        }
        catch (MotleyException refusal)
        {
            throw new MotleyException(refusal.Error, $"Cannot use the NBD server at {Describe(server)}. {refusal.Message}");
        }
        catch (Exception failure) when (failure is SocketException or InvalidDataException or IOException)
        {
            var reason = failure switch
            {
                // .NET's words for a missing socket file are "Cannot assign requested address".
                SocketException { SocketErrorCode: SocketError.AddressNotAvailable or SocketError.ConnectionRefused } =>
                    "Nothing is listening there.",
                IOException when tls is not null => "It closed the connection. It may want a client certificate that it trusts.",
                EndOfStreamException => "It closed the connection.",
                _ => $"{failure.Message.TrimEnd('.')}.",
            };
            throw new MotleyException(MotleyError.Unavailable, $"Cannot use the NBD server at {Describe(server)}. {reason}");
        }
        finally
        {
            if (client is null)
            {
                socket.Dispose();
            }
        }
    }

    public bool Offers(ExportFeatures feature) => _offer.Features.HasFlag(feature);

    public async ValueTask ReadAsync(long offsetBytes, Memory<byte> target)
    {
        foreach (var (startBytes, lengthBytes) in Split(offsetBytes, target.Length, _offer.MaxPayloadBytes))
        {
            var part = target.Slice((int)startBytes, lengthBytes);
            await CallAsync(Command.Read, offsetBytes + startBytes, lengthBytes, target: part);
        }
    }

    public async ValueTask WriteAsync(long offsetBytes, ReadOnlyMemory<byte> source)
    {
        RequireWritable();
        foreach (var (startBytes, lengthBytes) in Split(offsetBytes, source.Length, _offer.MaxPayloadBytes))
        {
            await CallAsync(Command.Write, offsetBytes + startBytes, lengthBytes, source.Slice((int)startBytes, lengthBytes));
        }
    }

    /// <summary>Makes every completed write durable. Refused if the server cannot promise that.</summary>
    public async ValueTask FlushAsync()
    {
        Require(ExportFeatures.Flush);
        await CallAsync(Command.Flush, offsetBytes: 0, lengthBytes: 0);
    }

    /// <summary>Lets the range go. Motley's server then reads it as zeros; others may return anything.</summary>
    public async ValueTask TrimAsync(long offsetBytes, long lengthBytes)
    {
        RequireWritable();
        Require(ExportFeatures.Trim);
        foreach (var (startBytes, partBytes) in Split(offsetBytes, lengthBytes, MaxTrimBytes))
        {
            await CallAsync(Command.Trim, offsetBytes + startBytes, partBytes);
        }
    }

    /// <inheritdoc cref="RequestChannel.StopSendingAsync"/>
    public Task StopSendingAsync() => _channel.StopSendingAsync();

    /// <summary>Leaves politely: waits for the requests already sent, then for the server to close. It does not flush.</summary>
    public Task DisconnectAsync() => _channel.DisconnectAsync();

    /// <summary>Closes at once, whatever the server is doing. Calls in flight fail.</summary>
    public ValueTask DisposeAsync() => _channel.DisposeAsync();

    private static string Describe(EndPoint server) => server is DnsEndPoint named ? $"{named.Host}:{named.Port}" : $"{server}";

    /// <summary>A host that has restarted says so only when it is sent something.</summary>
    private static void KeepAlive(Socket socket)
    {
        socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, true);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveTime, KeepAliveSeconds);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveInterval, KeepAliveSeconds);
    }

    /// <summary>Checks the whole range first, so that a call that is too long changes nothing.</summary>
    private IEnumerable<(long StartBytes, int LengthBytes)> Split(long offsetBytes, long lengthBytes, int maxBytes)
    {
        if (offsetBytes < 0 || lengthBytes < 0 || offsetBytes > SizeBytes - lengthBytes)
        {
            throw new MotleyException(
                MotleyError.InvalidArgument,
                $"{lengthBytes} bytes at {offsetBytes} do not fit in an export of {SizeBytes} bytes.");
        }

        if (offsetBytes % BlockBytes != 0 || lengthBytes % BlockBytes != 0)
        {
            throw new MotleyException(
                MotleyError.InvalidArgument, $"{lengthBytes} bytes at {offsetBytes} are not whole blocks of {BlockBytes} bytes.");
        }

        for (long startBytes = 0; startBytes < lengthBytes; startBytes += maxBytes)
        {
            yield return (startBytes, (int)Math.Min(maxBytes, lengthBytes - startBytes));
        }
    }

    private async Task CallAsync(
        Command command, long offsetBytes, int lengthBytes, ReadOnlyMemory<byte> source = default, Memory<byte> target = default)
    {
        var request = new NbdRequest(command, Modifiers.None, Cookie: 0, offsetBytes, (uint)lengthBytes);
        var error = await _channel.CallAsync(request, source, target);
        if (error == NbdError.Shutdown)
        {
            // A stopping server may wait for its clients to leave. The caller need not wait for that.
            _ = _channel.DisconnectAsync();
        }

        if (error != NbdError.None)
        {
            throw new MotleyException(
                error.ToMotley(), $"The NBD server failed a {command} of {lengthBytes} bytes at {offsetBytes} ({error}).");
        }
    }

    private void Require(ExportFeatures feature)
    {
        if (!Offers(feature))
        {
            throw new MotleyException(MotleyError.Refused, $"The NBD server does not offer {feature}.");
        }
    }

    private void RequireWritable()
    {
        if (Offers(ExportFeatures.ReadOnly))
        {
            throw new MotleyException(MotleyError.Refused, "The NBD export is read-only.");
        }
    }
}
