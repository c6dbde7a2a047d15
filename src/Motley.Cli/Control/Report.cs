using System.Net;
using System.Text.Json.Serialization;
using Motley.Cli.Syntax;
using Motley.Metadata;
using Motley.Placement;

namespace Motley.Cli.Control;

/// <summary>A pool just after a request was carried out, and its server if it has one.</summary>
internal sealed record Report(PoolStatus Status, ServerInfo? Server = null)
{
    /// <summary>Whether the disks were read while a process that did not answer had the pool.</summary>
    public bool IsOutOfTurn { get; init; }

    public LayoutCriteria? Layout { get; init; }

    /// <summary>What the user should know of how the request went.</summary>
    public IReadOnlyList<string>? Warnings { get; init; }

    /// <summary>From <c>VOLUME@NAME</c> to what deleting it frees. Only <see cref="MeasureSnapshots"/> gives this.</summary>
    public IReadOnlyDictionary<string, long>? UniqueBytes { get; init; }

    /// <summary>Those that went with a deleted volume.</summary>
    public IReadOnlyList<SnapshotStatus>? DeletedSnapshots { get; init; }

    public SnapshotStatus Snapshot(SnapshotName name) =>
        Volume(name.Volume).Snapshots.FirstOrDefault(snapshot => snapshot.Name == name.Name) ?? throw new MotleyException(
            MotleyError.NotFound,
            $"Volume '{name.Volume}' has no snapshot '{name.Name}'. Nothing was changed. " +
            $"To see those that it has: motley snapshot list {Status.Name} {name.Volume}");

    public VolumeStatus Volume(string name) =>
        Status.Volumes.FirstOrDefault(volume => volume.Name == name) ?? throw PoolMetadata.NoSuchVolume(Status.Name, name);
}

/// <param name="ProcessId">The server's process.</param>
/// <param name="SocketPath">The Unix socket that it listens on, if any.</param>
/// <param name="TcpAddress">The IP address and port that it listens on, if any.</param>
internal sealed record ServerInfo(int ProcessId, string? SocketPath, string? TcpAddress)
{
    /// <summary>Whether TCP clients need TLS and a certificate. Those of the Unix socket never do.</summary>
    public bool HasTls { get; init; }

    /// <summary>It serves no clients, and has the pool only until a job ends.</summary>
    [JsonIgnore]
    public bool IsWorker => SocketPath is null && TcpAddress is null;

    [JsonIgnore]
    public string StopCommand => $"kill {ProcessId}";

    public IEnumerable<string> UrisOf(string volume)
    {
        if (SocketPath is not null)
        {
            yield return $"nbd+unix:///{volume}?socket={string.Join('/', SocketPath.Split('/').Select(Uri.EscapeDataString))}";
        }

        if (TcpAddress is not null)
        {
            yield return $"{(HasTls ? "nbds" : "nbd")}://{Dialable(IPEndPoint.Parse(TcpAddress))}/{volume}";
        }
    }

    /// <summary>No other host can dial the address that stands for all of this one's, so this one's name is given for it.</summary>
    private static string Dialable(IPEndPoint bound) =>
        bound.Address.Equals(IPAddress.Any) || bound.Address.Equals(IPAddress.IPv6Any) ? $"{Dns.GetHostName()}:{bound.Port}" : $"{bound}";
}
