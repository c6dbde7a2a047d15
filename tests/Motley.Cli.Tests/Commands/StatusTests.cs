using System.Text.Json.Nodes;
using Motley.Cli.Control;

namespace Motley.Cli.Tests.Commands;

public class StatusTests : RigTest
{
    [Fact]
    public async Task The_json_has_the_promised_fields_and_a_server_changes_only_its_own()
    {
        var disks = Rig.Disks(4);
        await Rig.MakePoolAsync(disks, "2+2");
        var before = Rig.Fingerprint();

        var status = Rig.Status();

        Assert.Equal(before, Rig.Fingerprint());
        Assert.Equal("healthy", status.State());
        var (disk, volume) = (status.Disk(disks[1]), status.Volume());
        Assert.Equal(("online", 36 * MiB, 0), (disk.State(), (int)disk["sizeBytes"], (int)disk["checksumErrors"]));
        Assert.InRange((long)disk["usedBytes"], 2 * MiB, 3 * MiB);
        Assert.Equal(4, status.Each("disks", "id").Select(Guid.Parse).Distinct().Count());
        Assert.Equal(("2+2", 4 * MiB, 2), ((string)volume["scheme"], (int)volume["sizeBytes"], (int)volume["failuresTolerated"]));
        Assert.Equal(
            ["stripe", "mirror", "mirror3", "parity1", "parity2", "parity3", "evenodd", "rm2", "osm", "2+2"],
            status["availableBytes"].AsObject().Select(room => room.Key));

        Assert.Null(status["journalBytes"]);

        status["serverPid"] = Rig.Serve().Id;
        status["journalBytes"] = 0;
        volume["uris"] = new JsonArray(Rig.Uri());
        status["disks"].AsArray().ToList().ForEach(served => served["load"] = 0);
        Assert.Equal(status.ToString(), Rig.Status().ToString());
        Assert.Equal(status.ToString(), JsonNode.Parse(Rig.Run("list", "--json"))["pools"][0].ToString());
    }

    [Fact]
    public async Task It_tells_what_happened_whether_data_is_safe_and_what_to_type()
    {
        var disks = Rig.Disks(4);
        await Rig.MakePoolAsync(disks, "2+2");
        Rig.Run("volume", "create", "tank", "scratch", "--size", "max", "--scheme", "stripe");
        File.Delete(disks[2]);

        var text = Rig.Run("status", "tank");

        Assert.Matches($"^tank is degraded.\nDisk [0-9a-f]{{8}} at {disks[2]} is missing.\n", text);
        Assert.Contains("v (2+2) can lose 1 more disk. scratch (stripe) has lost", text);
        Assert.Contains("motley serve tank", text);
        Assert.Equal(["1", "0"], Rig.Status().Each("volumes", "failuresTolerated"));
    }

    [Fact]
    public async Task A_pool_with_no_disks_left_is_still_reported()
    {
        var disks = Rig.Disks(2);
        await Rig.MakePoolAsync(disks);
        Array.ForEach(disks, File.Delete);

        var status = Rig.Status();

        Assert.Equal("failed", status.State());
        Assert.Equal(["missing", "missing"], status.Each("disks", "state"));
        Assert.Contains("motley status tank", Rig.Run("list"));
        Assert.Contains(disks[0], Rig.Refuse("serve", "tank"));
    }

    [Fact]
    public async Task A_damaged_host_record_hides_no_other_pool_and_import_mends_it()
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(2));
        await Rig.MakePoolAsync(Rig.Disks(2, "other"), name: "other");
        File.WriteAllText(Path.Combine(Rig.Home, "pools", "tank.json"), "{\"id\": ");

        Assert.Equal(["healthy", "failed"], JsonNode.Parse(Rig.Run("list", "--json")).Each("pools", "state"));
        Assert.Contains("motley import", Rig.Refuse("status", "tank"));

        Rig.Run("import", "disks");
        await Rig.AssertHoldsAsync(data);
    }

    [Fact]
    public async Task Its_list_of_code_to_prepare_may_be_damaged_or_fought_over_and_leaves_no_litter()
    {
        await Rig.MakePoolAsync(Rig.Disks(2));
        var text = Rig.Run("status", "tank").TrimEnd();
        var profile = new RunFiles(Rig.Home, "tank").StatusProfile;

        File.WriteAllText(profile, text);
        var commands = Enumerable.Range(0, 3).Select(_ => Rig.Start("status", "tank")).ToList();

        Assert.All(commands, command => Assert.Equal((0, text, ""), (command.Finish().ExitCode, command.Output.TrimEnd(), command.Errors)));
        Assert.Empty(Directory.GetFiles(Path.GetDirectoryName(profile), Path.GetFileName(profile) + ".?*").Except([profile]));
    }

    [Fact]
    public void Paths_stay_text_and_stay_whole()
    {
        string[] names = ["[red]a[ é 'b'", $"{new string('x', 120)} {new string('y', 120)}", "\u001b[2J\n\u009b"];
        var disks = Array.ConvertAll(names, name => Rig.Disk(name));
        Rig.Folder.SparseFile("@words", 32 * MiB);
        Rig.Run(["create", "tank", .. disks, "@words"]);

        var text = Rig.Launch("GITHUB_ACTIONS=true", "TERM=xterm", Rig.Program, "status", "tank").Finish().Output;
        var refusal = Rig.Refuse("create", "other", disks[2]);
        var json = Rig.Run("status", "tank", "--json");

        Assert.Contains($"  {disks[0]}\n", text);
        Assert.Contains($"  {disks[1]}\n", text);
        Assert.All([text, refusal], shown => Assert.Contains(@"/\x1b[2J\x0a\xc2\x9b", shown));
        Assert.DoesNotContain(text + refusal + json, letter => char.IsControl(letter) && letter != '\n');
        Assert.Equal([.. disks, Rig.Folder["@words"]], JsonNode.Parse(json).Each("disks", "path"));
    }
}
