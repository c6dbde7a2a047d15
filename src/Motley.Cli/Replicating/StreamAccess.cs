using System.Runtime.InteropServices;
using System.Text.Json;
using Motley.Cli.Control;
using Motley.Cli.Serving;
using Motley.Replication;

namespace Motley.Cli.Replicating;

/// <summary>
/// Carries out a <see cref="StreamRequest"/>, whoever has the pool. If nobody has, this process opens it and answers other commands
/// meanwhile, since the other end of its pipe may be one of them. It then stays until their streams have ended too.
/// </summary>
internal static class StreamAccess
{
    private static readonly TimeSpan RetryDelay = TimeSpan.FromMilliseconds(25);

    /// <summary>After a failure, an idle stream is probably the other end of the pipe, waiting for this process to exit.</summary>
    private static readonly TimeSpan IdleWaitAfterFailure = TimeSpan.FromSeconds(1), IdleWaitAfterSuccess = TimeSpan.FromMinutes(5);

    public static async Task<StreamSummary> SendAsync(this PoolAccess access, SendSnapshot request, Stream output) =>
        JsonSerializer.Deserialize(await RunAsync(access, request, Stream.Null, output), StreamJson.Default.StreamSummary)!;

    public static async Task<StreamSummary> ReceiveAsync(this PoolAccess access, ReceiveSnapshot request, Stream input) =>
        JsonSerializer.Deserialize(await RunAsync(access, request, input, Stream.Null), StreamJson.Default.StreamSummary)!;

    public static async Task<ReplicaState> DescribeReplicaAsync(this PoolAccess access, string volume) => JsonSerializer.Deserialize(
        await RunAsync(access, new DescribeReplica(volume), Stream.Null, Stream.Null), StreamJson.Default.ReplicaState)!;

    public static async Task<bool> AbandonReplicaAsync(this PoolAccess access, string volume) => JsonSerializer.Deserialize(
        await RunAsync(access, new AbandonReplica(volume), Stream.Null, Stream.Null), StreamJson.Default.Boolean);

    private static async Task<string> RunAsync(PoolAccess access, StreamRequest request, Stream input, Stream output)
    {
        while (true)
        {
            var result = await access.ReachAsync<string?>(
                new ProbeStreams(), ifServed: _ => null, async () => await HostAsync(access, request, input, output));
            if ((result ?? await StreamClient.TryAskAsync(access.Files, request, input, output)) is { } json)
            {
                return json;
            }

            await Task.Delay(RetryDelay);
        }
    }

    private static async Task<string> HostAsync(PoolAccess access, StreamRequest request, Stream input, Stream output)
    {
        using var stop = new Interruption(PosixSignal.SIGTERM, PosixSignal.SIGINT);
        await using var bytes = new CallbackStream(
            target => input.ReadAsync(target).AsTask(), source => output.WriteAsync(source).AsTask());
        var worker = await Server.StartWorkerAsync(access);
        var idleWait = IdleWaitAfterFailure;
        try
        {
            var result = await worker.Streams.RunAsync(request, bytes, stop.Token);
            idleWait = IdleWaitAfterSuccess;
            return result;
        }
        catch (OperationCanceledException)
        {
            throw new MotleyException(MotleyError.Unavailable, "A signal stopped the stream. No volume's data was changed. Try again.");
        }
        finally
        {
            await worker.Streams.DrainAsync(idleWait, stop.Token);
            await PoolAccess.CloseAsync(worker);
        }
    }
}
