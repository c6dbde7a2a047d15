using System.Net.Sockets;
using Microsoft.Extensions.Logging;
using Motley.Nbd.Payloads;
using Motley.Nbd.Serving;

namespace Motley.Nbd;

/// <summary>Serves a changing set of exports on any number of listeners, within <see cref="NbdLimits"/>.</summary>
/// <param name="exports">Asked during each handshake, from any thread.</param>
/// <param name="logger">Where connections and failures are reported.</param>
/// <param name="time">The clock for the time limits.</param>
internal sealed class NbdServer(Func<IReadOnlyList<INbdExport>> exports, ILogger logger, TimeProvider time) : IAsyncDisposable
{
    private static readonly TimeSpan AcceptRetryDelay = TimeSpan.FromMilliseconds(100);

    private readonly Lock _gate = new();
    private readonly ExportTable _exports = new(exports);
    private readonly ChunkPool _chunks = new(NbdLimits.SharedChunks);
    private readonly CancellationTokenSource _stopping = new();
    private readonly List<Task> _acceptLoops = [];
    private readonly ConnectionTable _connections = new();
    private long _lastClient;
    private Task? _stopped;

    /// <summary>Starts accepting clients. Once this returns, the listener is the server's to dispose.</summary>
    public void Start(NbdListener listener)
    {
        lock (_gate)
        {
            ObjectDisposedException.ThrowIf(_stopped is not null, this);
            listener.Listen();
            _acceptLoops.Add(Task.Run(() => AcceptAsync(listener)));
        }
    }

    /// <summary>How many connections have the export open.</summary>
    public int ClientCount(string exportName) => _exports.ClientCount(exportName);

    /// <summary>
    /// Keeps clients out of an export until the result is disposed, so that none slips in while it is deleted or shrunk.
    /// Null if a client has it open.
    /// </summary>
    public IDisposable? TryWithhold(string exportName) => _exports.TryWithhold(exportName);

    /// <summary>
    /// Stops accepting, finishes the requests in flight, and hangs up on clients that take longer than
    /// <see cref="NbdLimits.StopGrace"/>. Afterwards no call to an export is running. Flushing is left to the exports' owner.
    /// </summary>
    public Task StopAsync()
    {
        lock (_gate)
        {
            return _stopped ??= Task.Run(StopOnceAsync);
        }
    }

    public async ValueTask DisposeAsync() => await StopAsync();

    private async Task StopOnceAsync()
    {
        await _stopping.CancelAsync();
        await Task.WhenAll(_acceptLoops);
        _stopping.Dispose();

        // With the accept loops gone, nobody new can come.
        var connections = _connections.All();
        connections.ForEach(connection => connection.Stop());
        await using var grace = time.CreateTimer(
            _ => connections.ForEach(connection => connection.HangUp()), null, NbdLimits.StopGrace, Timeout.InfiniteTimeSpan);
        await Task.WhenAll(connections.Select(connection => connection.Ended));
    }

    private async Task AcceptAsync(NbdListener listener)
    {
        using (listener)
        {
            while (!_stopping.IsCancellationRequested)
            {
                try
                {
                    await AdmitAsync(await listener.AcceptAsync(_stopping.Token), listener.Tls);
                }
                catch (OperationCanceledException)
                {
                    return;
                }
                catch (SocketException failure)
                {
                    // Most likely out of file descriptors, which trying again at once would not mend.
                    logger.AcceptFailed(listener.EndPoint, failure.Message);
                    await Task.Delay(AcceptRetryDelay, time, _stopping.Token)
                        .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                }
            }
        }
    }

    private async Task AdmitAsync(Socket socket, ServerTls? tls)
    {
        var connection = new Connection(Interlocked.Increment(ref _lastClient), socket, _exports, _chunks, logger, time)
        {
            Tls = tls,
            TryPromote = _connections.TryPromote,
        };
        if (tls is null && !_connections.TryAddClient(connection))
        {
            logger.TooManyClients(NbdLimits.Connections);
            socket.Dispose();
            return;
        }

        if (tls is not null && _connections.AddStranger(connection) is { } ousted)
        {
            // Waiting keeps a flood from starting threads faster than they end.
            ousted.Drop("It was the oldest of too many that had shown no certificate.");
            await ousted.Ended;
        }

        connection.Start();
    }
}
