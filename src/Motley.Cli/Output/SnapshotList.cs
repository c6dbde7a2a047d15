using System.Text.Json.Nodes;
using Motley.Cli.Control;
using Motley.Cli.Syntax;
using Motley.Primitives;

namespace Motley.Cli.Output;

/// <summary>All that <c>motley snapshot list</c> prints, in whole lines.</summary>
internal sealed class SnapshotList(Report report, IReadOnlyList<VolumeStatus> volumes)
{
    private readonly List<(SnapshotName Name, SnapshotStatus Snapshot)> _rows =
        [.. volumes.SelectMany(volume => volume.Snapshots.Select(snapshot => (new SnapshotName(volume.Name, snapshot.Name), snapshot)))];

    public string Json => JsonOutput.Of(new JsonObject { ["snapshots"] = new JsonArray([.. _rows.Select(JsonOf)]) }) + '\n';

    public string Text(bool hasColour)
    {
        if (_rows is [])
        {
            var volume = volumes is [var only] ? only.Name : "VOLUME";
            return $"There are no snapshots. To take one: motley snapshot create {report.Status.Name} {volume}@NAME\n";
        }

        var table = new TextTable(["SNAPSHOT", "TIME", "SIZE", "FREES", "MADE", "CLONES"], _rows.Select(row => new object[]
        {
            row.Name,
            StatusJson.Time(row.Snapshot.Time)!,
            Sizes.Describe(row.Snapshot.SizeBytes),
            UniqueBytes(row.Name) is { } bytes ? Sizes.Describe(bytes) : "-",
            row.Snapshot.IsScheduled ? "by schedule" : "by hand",
            string.Join(' ', row.Snapshot.Clones),
        }));
        return $"{table.Draw(hasColour)}\nFREES is the room that deleting that one alone gives back. " +
            $"Together they take {Sizes.Describe(volumes.Sum(volume => volume.SnapshotBytes))}.\n";
    }

    private long? UniqueBytes(SnapshotName name) => report.UniqueBytes?.TryGetValue($"{name}", out var bytes) is true ? bytes : null;

    private JsonNode JsonOf((SnapshotName Name, SnapshotStatus Snapshot) row) => new JsonObject
    {
        ["volume"] = row.Name.Volume,
        ["name"] = row.Name.Name,
        ["id"] = row.Snapshot.Id.ToString(),
        ["time"] = StatusJson.Time(row.Snapshot.Time),
        ["sizeBytes"] = row.Snapshot.SizeBytes,
        ["uniqueBytes"] = UniqueBytes(row.Name),
        ["scheduled"] = row.Snapshot.IsScheduled,
        ["clones"] = StatusJson.Array(row.Snapshot.Clones, clone => clone),
        ["uris"] = StatusJson.Array(report.Server?.UrisOf($"{row.Name}") ?? [], uri => uri),
    };
}
