using System.Net.Sockets;
using System.Text.Json;
using Motley.Cli.Output;
using Motley.Cli.Replicating;

namespace Motley.Cli.Control;

/// <summary>The answering side of <see cref="ControlProtocol"/>. Disposal waits for the answers that it has promised.</summary>
internal sealed class ControlServer : IAsyncDisposable
{
    private static readonly TimeSpan AcceptRetryDelay = TimeSpan.FromMilliseconds(100);

    /// <summary>Short, since a client that is too late only has to ask again.</summary>
    private static readonly TimeSpan AskingGrace = TimeSpan.FromSeconds(1);

    private readonly CancellationTokenSource _stopping = new();
    private readonly Func<ControlRequest, Task<Report>> _carryOut;
    private readonly StreamServer? _streams;
    private readonly Task _accepting;

    /// <param name="listener">A bound socket, which stays the caller's.</param>
    /// <param name="carryOut">Called from any thread, for several requests at once.</param>
    /// <param name="streams">What answers the requests that carry a stream.</param>
    public ControlServer(Socket listener, Func<ControlRequest, Task<Report>> carryOut, StreamServer? streams = null)
    {
        (_carryOut, _streams) = (carryOut, streams);
        listener.Listen();
        _accepting = AcceptAsync(listener);
    }

    public async ValueTask DisposeAsync()
    {
        await _stopping.CancelAsync();
        await _accepting;
        _stopping.Dispose();
    }

    private static async Task<byte[]> ReadToEndAsync(NetworkStream stream)
    {
        using var request = new MemoryStream();
        var piece = new byte[4096];
        while (request.Length < ControlProtocol.MostRequestBytes && await stream.ReadAsync(piece) is > 0 and var count)
        {
            request.Write(piece, 0, count);
            if (request.Length == 1 && piece[0] == StreamFrames.Mark)
            {
                break;
            }
        }

        return request.ToArray();
    }

    private static ControlRequest? TryParse(byte[] json)
    {
        try
        {
            return JsonSerializer.Deserialize(json, ControlJson.Default.ControlRequest);
        }
        catch (Exception failure) when (failure is JsonException or NotSupportedException)
        {
            return null;
        }
    }

    private async Task AcceptAsync(Socket listener)
    {
        List<Task> answers = [];
        while (!_stopping.IsCancellationRequested)
        {
            try
            {
                var client = await listener.AcceptAsync(_stopping.Token);
                answers.RemoveAll(answer => answer.IsCompleted);
                answers.Add(Task.Run(() => AnswerAsync(client)));
            }
            catch (Exception failure) when (failure is SocketException or OperationCanceledException)
            {
                // Either stopping, or out of file descriptors, which trying again at once would not mend.
                await Task.Delay(AcceptRetryDelay, _stopping.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }
        }

        // Hanging up on those who were not greeted sends them to wait for their turn.
        listener.Close();
        await Task.WhenAll(answers);
    }

    private async Task AnswerAsync(Socket client)
    {
        try
        {
            await using var stream = new NetworkStream(client, ownsSocket: true);
            await stream.WriteAsync(new[] { ControlProtocol.Version });
            var reading = ReadToEndAsync(stream);
            var isCutShort = !await EndsInTimeAsync(reading, AskingGrace);
            if (isCutShort)
            {
                client.Shutdown(SocketShutdown.Receive);
            }

            var request = await reading;
            if (request is [StreamFrames.Mark] && _streams is not null)
            {
                await _streams.AnswerAsync(stream, _stopping.Token);
                return;
            }

            var form = StatusFastPath.FormOf(request);
            var reply = isCutShort ? ControlReply.NotTaken : await ReplyToAsync(() => form is null ? TryParse(request) : new Describe());
            var writing = form is not null && reply.Report is not null
                ? stream.WriteAsync(StatusFastPath.Answer(reply.Report, form.Value)).AsTask()
                : JsonSerializer.SerializeAsync(stream, reply, ControlJson.Default.ControlReply);
            if (!await EndsInTimeAsync(writing, ControlProtocol.Patience))
            {
                client.Shutdown(SocketShutdown.Send);
            }

            await writing;
        }
        catch (Exception failure) when (failure is IOException or SocketException)
        {
            // The client has left or fallen silent, so there is nobody to tell.
        }
    }

    /// <summary>A client may take any time, except that it must not keep the server from stopping.</summary>
    private async Task<bool> EndsInTimeAsync(Task exchange, TimeSpan grace)
    {
        await exchange.WaitAsync(_stopping.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return await new ProgressTimeout(grace).WaitAsync(exchange);
    }

    private async Task<ControlReply> ReplyToAsync(Func<ControlRequest?> read)
    {
        try
        {
            return read() is { } request
                ? new ControlReply(await _carryOut(request))
                : new ControlReply(null, MotleyError.Refused, "The server knows no such request. Nothing was changed. Restart it.");
        }
        catch (Exception failure)
        {
            return new ControlReply(null, (failure as MotleyException)?.Error ?? MotleyError.Unavailable, Failure.Explain(failure));
        }
    }
}
