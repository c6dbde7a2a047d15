using System.Text.Json.Nodes;
using Motley.Nbd;

namespace Motley.Cli.Tests.Snapshots;

public class SnapshotExportTests : SnapshotTest
{
    [Fact]
    public async Task A_snapshot_is_a_listed_read_only_export_and_the_empty_name_still_means_the_volume()
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(3));
        Rig.Serve();
        Rig.Run("snapshot", "create", "tank", "v@one");
        Rig.Upload(Noise(4 * MiB, seed: 2), Rig.Uri(""));

        var exports = JsonNode.Parse(Tool.Run("nbdinfo", "--list", "--json", Rig.Uri("")))["exports"].AsArray();

        Assert.Equal([("v", false), ("v@one", true)], exports.Select(each => ((string)each["export-name"], (bool)each["is_read_only"])));
        Assert.Equal(
            ["base:allocation", "qemu:dirty-bitmap:one", "x-motley:needs-room"], exports[0]["contexts"].AsArray().GetValues<string>());
        Assert.Equal(["base:allocation"], exports[1]["contexts"].AsArray().GetValues<string>());
        Rig.AssertServes(data, (string)Listed()[0]["uris"][0]);
        Assert.Equal([(0, 4 * MiB)], Flagged("v", "x-motley:needs-room"));
        Rig.Run("volume", "clone", "tank", "v@one", "copy");
        Assert.Equal([(0, 4 * MiB)], Flagged("copy", "x-motley:needs-room"));
    }

    [Fact]
    public async Task Backup_tools_see_the_changed_blocks()
    {
        await Rig.MakePoolAsync(Rig.Disks(3));
        Rig.Serve();
        Rig.Run("snapshot", "create", "tank", "v@one");
        Overwrite("8k 4k");
        Rig.Run("snapshot", "create", "tank", "v@two");
        Overwrite("1M 64k");

        Assert.Equal([(8 * KiB, 4 * KiB)], Flagged("v@two", "qemu:dirty-bitmap:one"));
        Assert.Equal([(8 * KiB, 4 * KiB), (MiB, 64 * KiB)], Flagged("v", "qemu:dirty-bitmap:one"));
        Assert.Equal([(MiB, 64 * KiB)], Flagged("v", "qemu:dirty-bitmap:two"));
        Assert.NotEqual(0, Tool.Try("nbdinfo", "--map=qemu:dirty-bitmap:two", Rig.Uri("v@one")).ExitCode);

        var options = $"driver=nbd,server.type=unix,server.path={Rig.Socket},export=v@two,x-dirty-bitmap=qemu:dirty-bitmap:one";
        var map = JsonNode.Parse(Tool.Run("qemu-img", "map", "--output=json", "--image-opts", options)).AsArray();
        var dirty = Assert.Single(map, range => !(bool)range["data"]);
        Assert.Equal((8 * KiB, 4 * KiB), ((int)dirty["start"], (int)dirty["length"]));
    }

    [Fact]
    public async Task A_snapshot_whose_changes_a_client_has_selected_cannot_be_deleted()
    {
        await Rig.MakePoolAsync(Rig.Disks(3));
        Rig.Serve();
        Rig.Run("snapshot", "create", "tank", "v@one");
        var options = $"driver=nbd,server.type=unix,server.path={Rig.Socket},export=v,x-dirty-bitmap=qemu:dirty-bitmap:one";
        var client = Rig.Launch("stdbuf", "-oL", "qemu-io", "-r", "--image-opts", options, "-c", "length", "-c", "sleep 600000");
        client.AwaitLine("4 MiB");

        Assert.Contains("v@one", Rig.Fail(1, "snapshot", "delete", "tank", "v@one", "--yes"));

        client.Kill();
        Rig.Run("snapshot", "delete", "tank", "v@one", "--yes");
    }

    [Fact]
    public async Task What_a_client_has_open_is_neither_rolled_back_nor_deleted()
    {
        await Rig.MakePoolAsync(Rig.Disks(3));
        Rig.Serve();
        Rig.Run("snapshot", "create", "tank", "v@one");

        await using (await NbdClient.ConnectAsync(Rig.Socket, "v", default))
        {
            Assert.Contains("Volume 'v' is in use", Rig.Fail(1, "snapshot", "rollback", "tank", "v@one", "--yes"));
        }

        await using (await NbdClient.ConnectAsync(Rig.Socket, "v@one", default))
        {
            Assert.Contains("Snapshot 'v@one' is in use", Rig.Fail(1, "snapshot", "delete", "tank", "v@one", "--yes"));
            Assert.Contains("Snapshot 'v@one' is in use", Rig.Fail(1, "volume", "delete", "tank", "v", "--yes"));
            Rig.Run("snapshot", "rollback", "tank", "v@one", "--yes");
        }

        Rig.Run("snapshot", "delete", "tank", "v@one", "--yes");
        Assert.NotEqual(0, Tool.Try("nbdinfo", Rig.Uri("v@one")).ExitCode);
    }

    private (int, int)[] Flagged(string export, string context) =>
    [
        .. JsonNode.Parse(Tool.Run("nbdinfo", "--json", $"--map={context}", Rig.Uri(export))).AsArray()
            .Where(range => (int)range["type"] == 1)
            .Select(range => ((int)range["offset"], (int)range["length"])),
    ];
}
