using System.Diagnostics.CodeAnalysis;
using System.Net.Sockets;
using Microsoft.Extensions.Logging;
using Motley.Nbd.Payloads;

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
    private ReplySender? _replies;
    private bool _isStopping;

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

    private void Run()
    {
        using (var handshake = new Handshake(client, _stream, exports, logger))
        {
            if (Negotiate(handshake) is { } terms)
            {
                logger.Opened(client, terms.Name);
                Transmit(_stream, terms);
                logger.Closed(client, terms.Name);
            }
        }

        // The socket closes last, so a client that waits for that knows that it no longer counts anywhere.
        _ended.SetResult();
        _stream.Dispose();
    }

    private Terms? Negotiate(Handshake handshake)
    {
        using var deadline = time.CreateTimer(_ => TimeOut(), null, NbdLimits.HandshakeTime, Timeout.InfiniteTimeSpan);
        try
        {
            return handshake.Run();
        }
        catch (InvalidDataException violation)
        {
            logger.Dropped(client, violation.Message);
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

    private void TimeOut()
    {
        lock (_gate)
        {
            if (_replies is null)
            {
                logger.Dropped(client, "It did not finish the handshake in time.");
                HangUp();
            }
        }
    }

    private void Transmit(Stream stream, Terms terms)
    {
        using var allowance = new Allowance(chunks);
        using var replies = new ReplySender(client, socket, stream, allowance);
        lock (_gate)
        {
            if (_isStopping)
            {
                return;
            }

            _replies = replies;
        }

        if (new Transmission(terms, stream, replies, allowance, logger).Run() is { } violation)
        {
            logger.Dropped(client, violation);
        }
    }
}
