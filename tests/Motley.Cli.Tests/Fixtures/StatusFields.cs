using System.Text.Json.Nodes;

namespace Motley.Cli.Tests.Fixtures;

/// <summary>Picks from what <c>status --json</c> prints.</summary>
internal static class StatusFields
{
    public static string State(this JsonNode node) => (string)node["state"];

    public static string[] Each(this JsonNode node, string list, string field) =>
        [.. node[list].AsArray().Select(item => item[field]?.ToString())];

    public static JsonNode Volume(this JsonNode status, string name = "v") =>
        status["volumes"].AsArray().Single(volume => (string)volume["name"] == name);

    public static JsonNode Disk(this JsonNode status, string path) =>
        status["disks"].AsArray().Single(disk => (string)disk["path"] == path);
}
