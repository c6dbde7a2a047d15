using System.Diagnostics.CodeAnalysis;
using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using Microsoft.Extensions.Logging;
using Motley.Nbd.Payloads;
using Motley.Nbd.Protocol;

namespace Motley.Nbd.Serving;

/// <summary>
/// One client, from accept to close, on a thread of its own. The socket is only used by blocking calls: the kernel then wakes
/// the very thread that will serve the request, where asynchronous calls would pass it through an event loop and the thread pool.
/// </summary>
[SuppressMessage("Design", "CA1001", Justification = "The connection's own thread closes the stream.")]
internal sealed class Connection(
    long client, Socket socket, ExportTable exports, ChunkPool chunks, ILogger logger, TimeProvider time)
{
    private readonly Lock _gate = new();
    private readonly TaskCompletionSource _ended = new(TaskCreationOptions.RunContinuationsAsynchronously);

    // Made before anyone can hang up, because .NET refuses to wrap a socket that has been shut down.
    private readonly NetworkStream _stream = new(socket, ownsSocket: true);
    private SslStream? _secured;
    private Handshake? _handshake;
    private ReplySender? _replies;
    private bool _isStopping;

    /// <summary>What the client must pass before it learns anything. Null for plain text.</summary>
    public required ServerTls? Tls { get; init; }

    /// <summary>Asked for a place among the clients, once TLS has shown that this is one.</summary>
    public required Predicate<Connection> TryPromote { get; init; }

    /// <summary>Null on a Unix socket.</summary>
    public IPEndPoint? Peer { get; } = socket.AddressFamily == AddressFamily.Unix ? null : socket.RemoteEndPoint as IPEndPoint;

    /// <summary>Completes when the connection holds no memory and has no call to its export running.</summary>
    public Task Ended => _ended.Task;

    public void Start() => new Thread(Run) { Name = $"nbd {client} in", IsBackground = true }.Start();

    /// <summary>Refuses new requests, and hangs up as soon as the old ones are answered.</summary>
    public void Stop()
    {
        lock (_gate)
        {
            _isStopping = true;
            if (_replies is null)
            {
                HangUp();
            }
            else
            {
                _replies.Stop();
            }
        }
    }

    public void HangUp() => socket.HangUp();

    public void Drop(string reason)
    {
        LogDrop(reason);
        HangUp();
    }

    private void Run()
    {
        if (Negotiate() is { } terms)
        {
            logger.Opened(client, terms.Name);
            Transmit(_secured ?? (Stream)_stream, terms);
            logger.Closed(client, terms.Name);
        }

        _handshake?.Dispose();
        if (_secured is not null)
        {
            ForcedTls.End(_secured);
            _secured.Dispose();
        }

        // The socket closes last, so a client that waits for that knows that it no longer counts anywhere.
        _ended.SetResult();
        _stream.Dispose();
    }

    private NegotiatedOptions? Negotiate()
    {
        using var deadline = time.CreateTimer(_ => TimeOut(), null, NbdLimits.HandshakeTime, Timeout.InfiniteTimeSpan);
        try
        {
            var options = new OptionChannel(client, _stream, logger);
            var features = options.Greet();
            if (Tls is not null && !(ForcedTls.AwaitStart(options, features) && TrySecure(Tls)))
            {
                return null;
            }

            _handshake = _secured is null
                ? new Handshake(options, features, exports)
                : new Handshake(new OptionChannel(client, _secured, logger), features, exports) { HasTls = true };
            return _handshake.Run();
        }
        catch (InvalidDataException violation)
        {
            LogDrop(violation.Message);
        }
        catch (IOException failure) when (failure is not MotleyException)
        {
            // Leaving without a word is common: it is how scripts see whether the server is up.
        }
        catch (Exception failure)
        {
            logger.HandshakeCrashed(failure, client);
        }

        return null;
    }

    private bool TrySecure(ServerTls tls)
    {
        _secured = tls.Secure(_stream);
        if (!TryPromote(this))
        {
            logger.TooManyClients(NbdLimits.Connections);
            return false;
        }

        var subject = PeerText.Printable(_secured.RemoteCertificate!.Subject);
        logger.Trusted(client, Peer, subject);
        return true;
    }

    private void TimeOut()
    {
        lock (_gate)
        {
            if (_replies is null)
            {
                Drop("It did not finish the handshake in time.");
            }
        }
    }

    private void LogDrop(string reason) => logger.Dropped(client, Peer is null ? "" : $" at {Peer}", reason);

    private void Transmit(Stream stream, NegotiatedOptions terms)
    {
        if (socket.AddressFamily == AddressFamily.Unix)
        {
            socket.SendBufferSize = NbdLimits.UnixSendBytes;
        }

        using var quota = new BufferQuota(chunks);
        IReplyWriter writer = _secured is null ? new SocketReplyWriter(socket) : new StreamReplyWriter(socket, stream);
        using var replies = new ReplySender(client, socket, writer, quota);
        lock (_gate)
        {
            if (_isStopping)
            {
                return;
            }

            _replies = replies;
        }

        if (new Transmission(terms, stream, replies, quota, logger).Run() is { } violation)
        {
            LogDrop(violation);
        }
    }
}
