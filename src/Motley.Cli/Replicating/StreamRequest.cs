using System.Text.Json;
using System.Text.Json.Serialization;
using Motley.Cli.Control;
using Motley.Engine;
using Motley.Replication;

namespace Motley.Cli.Replicating;

/// <summary>Something to do to an open pool, here or in its server, that reads and writes any number of bytes meanwhile.</summary>
[JsonDerivedType(typeof(SendSnapshot), "send")]
[JsonDerivedType(typeof(ReceiveSnapshot), "receive")]
[JsonDerivedType(typeof(DescribeReplica), "describe")]
[JsonDerivedType(typeof(AbandonReplica), "abandon")]
internal abstract record StreamRequest
{
    /// <summary>Returns the result, as JSON.</summary>
    public abstract Task<string> RunAsync(Pool pool, IClients clients, Stream bytes, CancellationToken stop);
}

/// <summary>Asks for a report, which only a server that knows <see cref="StreamFrames"/> gives.</summary>
internal sealed record ProbeStreams : Describe;

internal sealed record SendSnapshot(string Volume, string Name, string? Since, long ResumeAtBytes = 0) : StreamRequest
{
    public override async Task<string> RunAsync(Pool pool, IClients clients, Stream bytes, CancellationToken stop)
    {
        var volume = pool.GetVolume(Volume);
        var sent = await StreamSender.SendAsync(
            volume.GetSnapshot(Name), Since is null ? null : volume.GetSnapshot(Since), ResumeAtBytes, bytes, stop);
        return JsonSerializer.Serialize(sent, StreamJson.Default.StreamSummary);
    }
}

internal sealed record ReceiveSnapshot(string Volume, string? SchemeName, bool Force, bool IsResumable) : StreamRequest
{
    private const int ReadAheadBytes = 128 << 10;

    /// <summary>A sender that has this very pool open keeps its output open until this request ends, so the wait needs a limit.</summary>
    private static readonly TimeSpan EndOfInputWait = TimeSpan.FromSeconds(1);

    public override async Task<string> RunAsync(Pool pool, IClients clients, Stream bytes, CancellationToken stop)
    {
        // The engine keeps clients out. This only allows for one that is leaving, and tells how to remove one that is not.
        (await clients.KeepOutAsync(Volume))?.Dispose();
        var input = new BufferedStream(bytes, ReadAheadBytes);
        var receiver = new StreamReceiver(pool, Volume)
        {
            Scheme = SchemeName is null ? null : Scheme.Parse(SchemeName),
            Force = Force,
            IsResumable = IsResumable,
            BeforeCommit = () => RefuseMoreAsync(input, stop),
        };
        return JsonSerializer.Serialize(await receiver.ReceiveAsync(input, stop), StreamJson.Default.StreamSummary);
    }

    private static async Task RefuseMoreAsync(Stream input, CancellationToken stop)
    {
        var reading = input.ReadAsync(new byte[1], stop).AsTask();
        if (await new ProgressTimeout(EndOfInputWait).WaitAsync(reading) && await reading > 0)
        {
            throw new MotleyException(
                MotleyError.InvalidArgument,
                "More bytes follow the end of the stream. The target's data was not changed. Receive one stream at a time.");
        }
    }
}

internal sealed record DescribeReplica(string Volume) : StreamRequest
{
    public override async Task<string> RunAsync(Pool pool, IClients clients, Stream bytes, CancellationToken stop)
    {
        // In this order, a receive that commits meanwhile shows in one of the two.
        var progress = await pool.GetReceiveProgressAsync(Volume);
        var status = await pool.GetStatusAsync();
        var snapshots = status.Volumes.FirstOrDefault(volume => volume.Name == Volume)?.Snapshots;
        var state = new ReplicaState(status.Id, snapshots?.Select(snapshot => snapshot.Id).ToArray(), progress);
        return JsonSerializer.Serialize(state, StreamJson.Default.ReplicaState);
    }
}

/// <summary>Its result tells whether there was anything to abandon.</summary>
internal sealed record AbandonReplica(string Volume) : StreamRequest
{
    public override async Task<string> RunAsync(Pool pool, IClients clients, Stream bytes, CancellationToken stop)
    {
        var isKept = await pool.GetReceiveProgressAsync(Volume) is not null;
        if (isKept)
        {
            await pool.AbandonReceiveAsync(Volume);
        }

        return JsonSerializer.Serialize(isKept, StreamJson.Default.Boolean);
    }
}

/// <summary>What a sender needs to know of its target.</summary>
/// <param name="PoolId">The target pool's identity.</param>
/// <param name="SnapshotIds">Those of the volume, or null if there is no such volume.</param>
/// <param name="Interrupted">The part of a stream that it keeps, if any.</param>
internal sealed record ReplicaState(Guid PoolId, Guid[]? SnapshotIds, ReceiveProgress? Interrupted);

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase, RespectNullableAnnotations = true, RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(StreamRequest))]
[JsonSerializable(typeof(StreamSummary))]
[JsonSerializable(typeof(ReplicaState))]
[JsonSerializable(typeof(bool))]
internal sealed partial class StreamJson : JsonSerializerContext;
