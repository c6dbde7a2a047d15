using System.Text.Json.Nodes;
using Motley.Cli.Simulating;
using Motley.Cli.Syntax;
using Motley.Cli.Tests.Simulating;

namespace Motley.Cli.Tests.Commands;

public class SimulateTests : RigTest
{
    private static readonly string[] Small = ["simulate", "--disks", "4xibm-18es", "--classic", "--requests", "2000"];

    public static TheoryData<string> Examples => [.. Directory.GetFiles(Checkout.PathOf("examples"), "*.toml").Select(Path.GetFileName)];

    [Fact]
    public void Json_has_the_promised_fields_and_they_obey_Littles_law()
    {
        var run = Json([.. Small, "--depth", "6", "--reads", "75%"]);
        var (reads, writes) = (run["readMs"], run["writeMs"]);
        var busyMs = ((double)reads["count"] * (double)reads["mean"]) + ((double)writes["count"] * (double)writes["mean"]);

        Assert.Equal((2000, false), ((int)run["requests"], (bool)run["saturated"]));
        Assert.InRange((int)reads["count"], 1400, 1600);
        Assert.InRange((double)run["throughputPerSecond"] * busyMs / 2000 / 1000, 5.9, 6.1);
        Assert.All([reads, writes], ms => Assert.True((double)ms["p50"] < (double)ms["p90"] && (double)ms["p90"] < (double)ms["p99"]));
        Assert.Equal(4, run["disks"].AsArray().Count(disk => (double)disk["utilization"] is > 0.3 and < 1));
    }

    [Fact]
    public void The_seed_alone_decides_the_output()
    {
        string Run(string seed) => Rig.Run([.. Small, "--sweep", "depth=1,8,2", "--seed", seed, "--html", "page.html"]) +
            File.ReadAllText(Rig.Folder["page.html"]);

        var first = Run("5");

        Assert.Equal(first, Run("5"));
        Assert.NotEqual(first, Run("6").Replace("seed 6", "seed 5"));
    }

    [Fact]
    public void A_run_of_a_sweep_is_the_same_as_that_run_alone()
    {
        var sweep = Json([.. Small, "--sweep", "scheme=mirror,raid5", "--sweep", "rate=50,100"]);
        var alone = Json([.. Small, "--scheme", "raid5", "--rate", "50"]);

        Assert.Equal(["scheme", "rate"], sweep["swept"].AsArray().GetValues<string>());
        Assert.Equal([50, 100, 50, 100], sweep["runs"].AsArray().Select(run => (int)run["settings"]["rate"]));
        Assert.True(JsonNode.DeepEquals(alone, sweep["runs"][2]));
    }

    [Fact]
    public void The_table_gives_confidence_intervals_and_says_what_went_amiss()
    {
        var calm = Rig.Run([.. Small, "--rate", "50", "--events", "10s fail 1"]);
        var swamped = Rig.Run([.. Small, "--rate", "5000", "--events", "1h fail 1"]);
        var lost = Rig.Run([.. Small, "--rate", "50", "--events", "1s fail 1, 2s fail 2"]);

        Assert.Matches(@"\nread +2,000 +\d+\.\d+ ± \d\.\d+ ", calm);
        Assert.DoesNotMatch("saturated|ended before|requests failed", calm);
        Assert.Contains("The pool is saturated", swamped);
        Assert.Contains("The run ended before 1 event", swamped);
        Assert.Contains("of the requests failed", lost);
    }

    [Fact]
    public void A_trace_is_replayed_on_a_drive_from_a_file()
    {
        File.WriteAllText(Rig.Folder["flash.json"], Samples.Drive("flash"));
        File.WriteAllText(Rig.Folder["load.csv"], Samples.Trace);

        var run = Json(["simulate", "--disks", "flash.json", "--classic", "--trace", "load.csv"]);

        Assert.Equal((2, "flash"), ((int)run["requests"], (string)run["disks"][0]["drive"]));
        Assert.Equal(0.25, (double)run["readMs"]["mean"], 0.01);
    }

    [Theory]
    [InlineData(2, "", "--disks")]
    [InlineData(2, "--disks 4xibm-18se", "'ibm-18es'")]
    [InlineData(2, "--disks 4x4TB --rate 5 --depth 2", "motley simulate --help")]
    [InlineData(2, "--disks 4x4TB --scheduler elevator", "Use fcfs, sstf, look")]
    [InlineData(2, "--disks 4x4TB --sweep rat=1,2", "'rate'")]
    [InlineData(2, "--disks 4x4TB --trace --overhead", "--overhead")]
    [InlineData(2, "--disks 4x4TB --clasic", "--clasic")]
    [InlineData(1, "missing.toml", "no such file")]
    [InlineData(1, "--disks 2x4TB --scheme parity2", "needs 3 disks")]
    [InlineData(1, "--disks 1000000000x4TB", "the limit is")]
    [InlineData(1, "--disks 2xbad.json", "bad.json")]
    [InlineData(1, "--disks 2x4TB --trace bad.csv --sweep seed=1,2,3", "line 5002")]
    public void Wrong_usage_exits_2_and_a_bad_file_or_scenario_1(int exitCode, string flags, string expected)
    {
        File.WriteAllText(Rig.Folder["bad.json"], "{ \"rpm\": ");
        File.WriteAllLines(Rig.Folder["bad.csv"], ["op,offset,size", .. Enumerable.Repeat("read,0,512", 5000), "read,here,512"]);

        Assert.Contains(expected, Rig.Fail(exitCode, ["simulate", .. flags.Split(' ', StringSplitOptions.RemoveEmptyEntries)]));
    }

    [Fact]
    public void An_interrupt_ends_a_run_and_leaves_no_page()
    {
        Tool.Run("mkfifo", Rig.Folder["endless.toml"]);
        var running = Rig.Start("simulate", "endless.toml", "--html", "page.html");

        // This returns only once the program has opened the pipe, and so has started.
        Tool.Run("sh", "-c", "printf '%s\\n' 'disks = \"4x1TB\"' 'requests = 1e9' >\"$0\"", Rig.Folder["endless.toml"]);
        running.Signal("INT");

        Assert.Equal(new ToolResult(130, "", ""), running.Finish());
        Assert.False(File.Exists(Rig.Folder["page.html"]));
    }

    [Theory]
    [MemberData(nameof(Examples))]
    public void An_example_runs(string name)
    {
        var report = Json(["simulate", Checkout.PathOf($"examples/{name}"), "--html", "page.html"]);

        Assert.All(report["runs"]?.AsArray() ?? [report], run =>
            Assert.True(((int)run["requests"] > 0 || run["rebuildSeconds"] is not null) && (int)run["failedRequests"] == 0));
        Assert.Contains("<svg", File.ReadAllText(Rig.Folder["page.html"]));
        if (name == "rebuild.toml")
        {
            Assert.Contains("disk 5 was rebuilt", report.Each("events", "what"));
        }
    }

    [Theory]
    [InlineData("6xseagate-st39133lwv --scheme sr:6x1x1 --fill 0.08", "best shape that holds this volume is sr:2x3x1")]
    [InlineData("6xseagate-st39133lwv --scheme sr:6x1x1 --fill 0.9", "is sr:6x1x1")]
    [InlineData("6xseagate-st39133lwv --scheme sr:2x3x1 --fill 0.4 --reads 0.3 --foreground-copies", "is sr:6x1x1")]
    [InlineData("70xseagate-st39133lwv --scheme sr:2x1x1", "is sr:64x1x1")]
    [InlineData("2xsamsung-870-evo --scheme sr:1x2x1", "no rotation")]
    public void An_SR_Array_is_told_its_best_shape(string words, string expected) => Assert.Contains(
        expected, Rig.Run(["simulate", "--classic", "--depth", "1", "--requests", "100", "--disks", .. words.Split(' ')]));

    [Fact]
    public void Every_listed_drive_can_be_named()
    {
        var names = Json(["drives"]).Each("drives", "name");
        var drives = new InputFiles().Drives(DiskList.Parse(string.Join(',', names)));

        Assert.Contains("ibm-18es", names);
        Assert.Equal(names, drives.Select(drive => drive.Name));
    }

    private JsonNode Json(string[] words) => JsonNode.Parse(Rig.Run([.. words, "--json"]));
}
