using System.Reflection;
using System.Text.RegularExpressions;
using Motley.Cli.Watching;
using Motley.Membership;

namespace Motley.Cli.Tests.Watching;

/// <summary>What a real server tells its user's command.</summary>
public class EventTests : RigTest
{
    /// <summary>Leaves its environment in a file that is named for the kind.</summary>
    private const string Recorder = """env -0 >partial && mv partial "heard-$MOTLEY_EVENT" """;

    [Fact]
    public void Every_event_of_the_engine_has_a_kind_and_the_manual_lists_exactly_those()
    {
        var events = typeof(Events).GetMethods(BindingFlags.Public | BindingFlags.Static).Select(method => method.Name);
        string[] kinds = [.. EventKinds.OfEngine.Values, EventKinds.ServerStarted, EventKinds.ServerFailed, EventKinds.VolumeFailed];
        var table = File.ReadAllText(Checkout.PathOf("docs/tasks/watching.md")).Split("| Kind |")[1].Split("\n\n")[0];
        var listed = table.Split('\n').Skip(2).SelectMany(row => Regex.Matches(row.Split('|')[1], "[a-z-]+")).Select(kind => kind.Value);

        Assert.Equal(events.Order(), EventKinds.OfEngine.Keys.Order());
        Assert.Equal(kinds.Distinct().Order(), listed.Order());
    }

    [Fact]
    public async Task A_disk_is_followed_from_its_leaving_to_its_rebuild_and_its_path_stays_text()
    {
        string[] disks = [Rig.Disk(Awkward.Name), .. Rig.Disks(2)];
        await Rig.MakePoolAsync(disks, "mirror");
        var copy = File.ReadAllBytes(disks[0]);
        File.Delete(disks[0]);
        var server = Rig.Launch("MOTLEY_VOLUME=inherited", Rig.Program, "serve", "tank", "--on-event", Recorder);

        var missing = Heard("disk-missing");
        Assert.Equal((disks[0], "tank", "warning", ""), (missing["DISK"], missing["POOL"], missing["LEVEL"], missing["VOLUME"]));
        Assert.Equal($"Disk {missing["DISK_ID"][..8]} at {Path.Combine(Rig.DiskFolder, Awkward.Shown)} is missing.", missing["MESSAGE"]);
        Assert.Matches(@"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$", missing["TIME"]);
        Assert.StartsWith("tank is degraded", Heard("server-started")["MESSAGE"]);

        File.WriteAllBytes(disks[0], copy);
        Assert.Equal(disks[0], Heard("disk-returned")["DISK"]);

        Rig.Run("disk", "fail", "tank", disks[1]);
        Assert.Equal((disks[1], "error"), (Heard("disk-failed")["DISK"], Heard("disk-failed")["LEVEL"]));
        Assert.All(["rebuild-started", "rebuild-ended"], kind => Assert.Equal(disks[1], Heard(kind)["DISKS"]));
        server.Stop();
        Assert.False(File.Exists(Rig.Folder["oops"]));
        Assert.All([server.Output, server.Errors], text => Assert.Contains(Awkward.Shown, text));
        Assert.DoesNotContain('\u001b', server.Output + server.Errors);
    }

    [Fact]
    public async Task Lost_data_and_a_failed_volume_are_errors()
    {
        var disks = Rig.Disks(3);
        var data = await Rig.MakePoolAsync(disks, "stripe");
        var (disk, offset) = disks.Select(disk => (disk, File.ReadAllBytes(disk).AsSpan().IndexOf(data.AsSpan(0, 4096))))
            .First(place => place.Item2 >= 0);
        Overwrite(disk, offset, [1, 2, 3]);
        Rig.Serve("--on-event", Recorder);

        Rig.Start("scrub", "tank").Finish();

        var scrub = Heard("scrub-ended");
        Assert.Equal(("error", "1"), (scrub["LEVEL"], scrub["LOST_RANGES"]));
        Assert.Equal(Rig.Status().Disk(disk)["checksumErrors"].ToString(), scrub["BAD_BLOCKS"]);
        Assert.Equal(("v", disk), (Heard("data-lost")["VOLUME"], Heard("disk-damaged")["DISK"]));

        File.Delete(disk);
        Assert.Equal(disk, Heard("disk-missing")["DISK"]);
        Assert.Equal(("v", "error"), (Heard("volume-failed")["VOLUME"], Heard("volume-failed")["LEVEL"]));
    }

    [Fact]
    public void A_server_that_cannot_start_says_so_before_it_exits() =>
        Assert.Contains("server-failed printed: error", Rig.Fail(1, "serve", "tank", "--on-event", "echo $MOTLEY_LEVEL"));

    [Fact]
    public async Task A_command_that_hangs_holds_up_nothing_and_has_none_of_the_servers_files()
    {
        var data = await Rig.MakePoolAsync(Rig.Disks(2));
        var server = Rig.Serve("--on-event", "ls -l /proc/$$/fd/ >files; touch begun; until [ -e enough ]; do sleep 0.1; done");
        Eventually.Holds(() => File.Exists(Rig.Folder["begun"]), "the command");
        var files = File.ReadAllText(Rig.Folder["files"]);

        Rig.Run("scrub", "tank");
        Rig.AssertServes(data);

        File.WriteAllText(Rig.Folder["enough"], "");
        server.Stop();
        Assert.Contains("0 -> /dev/null", files);
        Assert.DoesNotMatch("/disks/|/home/", files);
    }

    private Dictionary<string, string> Heard(string kind)
    {
        Eventually.Holds(() => File.Exists(Rig.Folder[$"heard-{kind}"]), kind);
        return File.ReadAllText(Rig.Folder[$"heard-{kind}"]).Split('\0')
            .Where(variable => variable.StartsWith("MOTLEY_", StringComparison.Ordinal))
            .Select(variable => variable["MOTLEY_".Length..].Split('=', 2))
            .ToDictionary(parts => parts[0], parts => parts[1]);
    }
}
