using System.Net.Sockets;
using System.Text;
using System.Text.Json;
using Motley.Cli.Control;
using Motley.Cli.Output;

namespace Motley.Cli.Replicating;

/// <summary>The answering side of <see cref="StreamFrames"/>. A stream never keeps a server from stopping: it is cut.</summary>
internal sealed class StreamServer(Pool pool, IClients clients)
{
    private readonly Lock _lock = new();
    private int _streams;
    private int _waitsForClients;
    private long _transfers;
    private bool _isClosed;

    /// <summary>Takes no more streams, unless one is under way.</summary>
    public bool TryClose()
    {
        lock (_lock)
        {
            return _isClosed = _streams == 0;
        }
    }

    /// <summary>Returns when no stream is left, or all have waited that long for their clients.</summary>
    public async Task DrainAsync(TimeSpan longestIdleWait, CancellationToken stop)
    {
        var seen = -1L;
        var patience = new ProgressTimeout(longestIdleWait, () =>
        {
            (var before, seen) = (seen, Interlocked.Read(ref _transfers));
            return before != seen || Volatile.Read(ref _waitsForClients) < Volatile.Read(ref _streams);
        });
        while (!TryClose() && !patience.IsOver && !stop.IsCancellationRequested)
        {
            await patience.PauseAsync();
        }
    }

    public Task<string> RunAsync(StreamRequest request, Stream bytes, CancellationToken stop) =>
        request.RunAsync(pool, clients, bytes, stop);

    public async Task AnswerAsync(NetworkStream socket, CancellationToken stopping)
    {
        lock (_lock)
        {
            if (_isClosed || stopping.IsCancellationRequested)
            {
                return;
            }

            _streams++;
        }

        try
        {
            // Shutting down, unlike cancelling, ends a frame that is half written so that no other can follow it.
            await using var cut = stopping.Register(() => Cut(socket.Socket));
            await StreamFrames.WriteAsync(socket, StreamFrameKind.Taken, default);
            if (await StreamFrames.TryReadAsync(socket, StreamFrames.NewBuffer()) is (StreamFrameKind.Request, var request))
            {
                var (kind, reply) = await ReplyToAsync(request, socket, stopping);
                await StreamFrames.WriteAsync(socket, kind, Encoding.UTF8.GetBytes(reply));
            }
        }
        finally
        {
            lock (_lock)
            {
                _streams--;
            }
        }
    }

    private static void Cut(Socket socket)
    {
        try
        {
            socket.Shutdown(SocketShutdown.Both);
        }
        catch (SocketException)
        {
            // The client has left already.
        }
    }

    private async Task<(StreamFrameKind, string)> ReplyToAsync(ReadOnlyMemory<byte> json, Stream socket, CancellationToken stopping)
    {
        try
        {
            await using var bytes = new CallbackStream(
                target => WaitForClientAsync(socket.ReadAsync(target, CancellationToken.None).AsTask()),
                source => WaitForClientAsync(StreamFrames.WriteAsync(socket, StreamFrameKind.Output, source)));
            var request = JsonSerializer.Deserialize(json.Span, StreamJson.Default.StreamRequest) ?? throw new JsonException();
            return (StreamFrameKind.Result, await RunAsync(request, bytes, stopping));
        }
        catch (Exception failure)
        {
            var reply = new ControlReply(null, (failure as MotleyException)?.Error ?? MotleyError.Unavailable, Failure.Explain(failure));
            return (StreamFrameKind.Failure, JsonSerializer.Serialize(reply, ControlJson.Default.ControlReply));
        }
    }

    private async Task<int> WaitForClientAsync(Task<int> reading)
    {
        await WaitForClientAsync((Task)reading);
        return await reading;
    }

    private async Task WaitForClientAsync(Task transfer)
    {
        Interlocked.Increment(ref _waitsForClients);
        await transfer.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        Interlocked.Decrement(ref _waitsForClients);
        Interlocked.Increment(ref _transfers);
        await transfer;
    }
}
