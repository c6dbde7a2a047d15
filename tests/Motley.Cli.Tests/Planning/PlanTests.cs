using System.Text.Json.Nodes;

namespace Motley.Cli.Tests.Planning;

public class PlanTests(ITestOutputHelper output) : RigTest
{
    [Fact]
    public void The_usable_space_is_what_the_largest_volume_gets()
    {
        var plan = Plan("--disks", "2x4TB,8TB,1.5T", "--scheme", "raid5");
        Rig.Run("create", "tank", Rig.Disk("a", 4_000_000_000_000), Rig.Disk("b", 4_000_000_000_000), Rig.Disk("c", 8_000_000_000_000),
            Rig.Disk("d", 3L << 39));
        Rig.Run("volume", "create", "tank", "v", "--size", "max", "--scheme", "parity1");

        Assert.Equal((long)Rig.Status().Volume()["sizeBytes"], (long)plan["usableBytes"]);
        Assert.Equal(8_000_000_000_000 + (3L << 39), (long)plan["limitBytes"]);
        Assert.InRange((double)plan["rebuildSeconds"], 3600, 86_400);
        Assert.InRange((double)plan["mttdlYears"], 1, 1000);
        Assert.Equal(["RAID10", "RAID5"], plan.Each("classic", "scheme"));
    }

    [Theory]
    [InlineData("mirror", 3, "--add")]
    [InlineData("parity1", 3, "--add")]
    [InlineData("2+1", 5, "--remove")]
    [InlineData("parity2", 5, "--fail")]
    public void The_bytes_to_move_are_those_that_the_job_then_writes(string scheme, int count, string change)
    {
        string[] disks = [.. Enumerable.Range(0, count).Select(index => Rig.Disk($"d{index}", 160 * MiB))];
        Rig.Run(["create", "tank", .. disks]);
        Rig.Run("volume", "create", "tank", "v", "--size", "160M", "--scheme", scheme);
        var server = Rig.Serve();
        Rig.Upload(Noise(160 * MiB, seed: 1));

        var plan = Plan("tank", change, change == "--add" ? "200M" : disks[0]);
        string[][] commands = change switch
        {
            "--add" => [["disk", "add", "tank", Rig.Disk("new", 200 * MiB)], ["balance", "tank"]],
            "--remove" => [["disk", "remove", "tank", disks[0]]],
            _ => [["disk", "fail", "tank", disks[0]], ["rebuild", "tank"]],
        };
        Array.ForEach(change == "--add" ? commands[..1] : [], command => Rig.Run(command));
        var before = Written(server);
        Array.ForEach(change == "--add" ? commands[1..] : commands, command => Rig.Run(command));

        var ratio = (double)plan["movedBytes"] / (Written(server) - before);
        output.WriteLine($"Planned {plan["movedBytes"]} bytes: {ratio:F3} of what was written.");
        Assert.InRange(ratio, 0.95, 1.05);
        Assert.InRange((long)plan["after"]["availableBytes"][scheme] - (long)Rig.Status()["availableBytes"][scheme], -3 * MiB, 3 * MiB);
    }

    [Fact]
    public async Task A_plan_tells_of_a_loss_or_a_refusal_and_changes_nothing()
    {
        var disks = Rig.Disks(2);
        await Rig.MakePoolAsync(disks, "mirror");
        var before = Rig.Fingerprint();

        Assert.Contains("Volume 'v' would lose data", Rig.Run("plan", "tank", "--fail", "d0", "--fail", "d1"));
        Assert.Contains("It would be refused: volume 'v' is mirror", Rig.Run("plan", "tank", "--remove", "d0"));
        Assert.Null(Plan("tank", "--add", "64M", "--remove", "d0")["jobs"][0]["problem"]);
        Assert.Contains("no single disk", Rig.Fail(1, "plan", "tank", "--fail", "d7"));
        Rig.Fail(1, "plan", "tank", "--html", disks[0]);

        Assert.Equal(before, Rig.Fingerprint());
    }

    [Fact]
    public void A_list_gets_a_recommendation_its_assumptions_and_a_page()
    {
        File.WriteAllText(
            Rig.Folder["<b>my drive.json"],
            """{"blockdevices": [{"name": "<i>", "size": "1M"}, {"size": "4T"}, {"size": "4T"}]}""");

        var text = Rig.Run("plan", "--disks", "2x4TB,4x8TB", "--html", "plan.html");
        Rig.Run("plan", "--disks", "<b>my drive.json", "--html", "other.html");

        Assert.All(["Use parity2:", "classic RAID6", "What was assumed", "600,000"], words => Assert.Contains(words, text));
        Assert.Contains("<svg", File.ReadAllText(Rig.Folder["plan.html"]));
        Assert.Contains("&lt;i&gt;", File.ReadAllText(Rig.Folder["other.html"]));
    }

    [Theory]
    [InlineData(2, "Give either")]
    [InlineData(2, "Give either", "tank", "--disks", "4TB")]
    [InlineData(2, "Give either", "--disks", "4TB", "--add", "4TB")]
    [InlineData(2, "has no unit", "--disks", "4,8")]
    [InlineData(2, "opens no device", "--disks", "/dev/null")]
    [InlineData(1, "needs 6 disks", "--disks", "3x4TB", "--scheme", "4+2")]
    [InlineData(1, "knows no pool", "tank")]
    public void A_mistake_is_named(int exitCode, string expected, params string[] words) =>
        Assert.Contains(expected, Rig.Fail(exitCode, ["plan", .. words]));

    private static long Written(Running server) =>
        long.Parse(File.ReadLines($"/proc/{server.Id}/io").First(line => line.StartsWith("wchar:", StringComparison.Ordinal))[6..], null);

    private JsonNode Plan(params string[] words) => JsonNode.Parse(Rig.Run(["plan", .. words, "--json"]));
}
