using System.Text.Json.Nodes;

namespace Motley.Cli.Tests.Snapshots;

public abstract class SnapshotTest : RigTest
{
    private protected JsonNode[] Listed() => [.. JsonNode.Parse(Rig.Run("snapshot", "list", "tank", "--json"))["snapshots"].AsArray()];

    private protected string[] Names() => [.. Listed().Select(snapshot => $"{snapshot["volume"]}@{snapshot["name"]}")];

    private protected JsonNode VolumeNamed(string name) =>
        Rig.Status()["volumes"].AsArray().Single(volume => (string)volume["name"] == name);

    private protected void Overwrite(string range) => Tool.Run("qemu-io", "-f", "raw", "-c", $"write -P 7 {range}", Rig.Uri());
}
