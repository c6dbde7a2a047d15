using Motley.Cli.Simulating;
using Motley.Cli.Syntax;
using Motley.Devices.Scheduling;
using Motley.Jobs;
using Motley.Metadata;
using Motley.Simulation;
using Motley.Simulation.Workloads;

namespace Motley.Cli.Tests.Simulating;

public class SettingsTests : StudyTest
{
    /// <summary>For each setting: a value, what it needs beside it, and what must then hold.</summary>
    private static readonly Dictionary<string, (string Value, string Beside, Func<Scenario, bool> Holds)> Effects = new()
    {
        ["disks"] = ("2x4TB,ibm-18es", "", s => s.Disks is [{ SizeBytes: 4_000_000_000_000 }, _, { Name: "ibm-18es" }]),
        ["scheme"] = ("RAID6", "", s => s.Scheme == Scheme.Parity2),
        ["unit"] = ("32K", "", s => s.UnitBytes == 32 * KiB),
        ["classic"] = ("true", "", s => s.IsClassic),
        ["hold-disk"] = ("true", "--classic", s => s.HoldsDiskForRewrite),
        ["foreground-copies"] = ("true", "--classic", s => s.CopiesInForeground),
        ["scheduler"] = ("C-LOOK", "", s => s.Scheduler == Scheduler.CLook),
        ["reads-first"] = ("true", "", s => s.ReadsFirst),
        ["overheads"] = ("true", "", s => s.CountsOverheads),
        ["failed"] = ("1", "", s => s.FailedDisks == 1),
        ["empty"] = ("true", "", s => s.StartsEmpty),
        ["memory"] = ("64M", "", s => s.MemoryBytes == 64 * MiB),
        ["cold"] = ("true", "", s => s.StartsCold),
        ["cache"] = ("1.5M", "", s => s.CacheBytes == 1536 * KiB),
        ["rate"] = ("2.5", "", s => s.Workload is SyntheticWorkload { RatePerSecond: 2.5 }),
        ["bursts"] = ("2s/1min", "--rate=9", s => s.Workload is SyntheticWorkload { Bursts: (2, 60) }),
        ["depth"] = ("7", "", s => s.Workload.Depth == 7),
        ["think"] = ("0.25s", "", s => s.Workload.ThinkMs == 250),
        ["reads"] = ("75%", "", s => s.Workload is SyntheticWorkload { ReadShare: 0.75 }),
        ["size"] = ("4K:70%, 1M:30%", "", s => s.Workload is SyntheticWorkload { Sizes: [(4 * KiB, 70), (MiB, 30)] }),
        ["run-length"] = ("inf", "", s => s.Workload is SyntheticWorkload { RunLength: double.PositiveInfinity }),
        ["skew"] = ("80/20", "", s => s.Workload is SyntheticWorkload { Skew: (0.8, 0.2) }),
        ["flush-every"] = ("16", "", s => s.Workload is SyntheticWorkload { FlushEvery: 16 }),
        ["trace"] = ("TRACE", "", s => s.Workload is TraceWorkload { Depth: null } trace && trace.Requests.Count() == 2),
        ["speed"] = ("4", "--trace=TRACE", s => s.Workload is TraceWorkload { Speed: 4 }),
        ["requests"] = ("1e3", "", s => s.Requests == 1000),
        ["warm-up"] = ("0", "", s => s.WarmUpRequests == 0),
        ["events"] = ("1 s FAIL disk 2, 1min replace 2 with ibm-18es, 1h add 2x4TB", "", s => s.Events is
            [DiskEvent.Fail(1, 2), DiskEvent.Replace(60, 2, { Name: "ibm-18es" }), DiskEvent.Add(3600, _), DiskEvent.Add]),
        ["placement"] = ("Random", "", s => s.Pattern == Pattern.Random),
        ["fill"] = ("90%", "", s => s.Fill == 0.9),
        ["domain-size"] = ("2", "", s => s.DisksPerDomain == 2),
        ["equal-disks"] = ("true", "", s => s.CutsDisksToSmallest),
        ["slab"] = ("64M", "--classic", s => s.SlabBytes == 64 * MiB),
        ["idle"] = ("true", "--events=1s\tscrub", s => s is { Workload: IdleWorkload, Events: [DiskEvent.Scrub(1)] }),
        ["write-size"] = ("8K", "", s => s.Workload is SyntheticWorkload { WriteSizes: [(8 * KiB, _)] }),
        ["rebuild-limit"] = ("50M", "", s => s.RebuildBytesPerSecond == 50 * MiB),
        ["stripe-oriented"] = ("16", "", s => s.Moves.StripesAtOnce == 16),
        ["redirection"] = ("monitored", "", s => s.Moves.Redirection == Redirection.Monitored),
        ["piggyback"] = ("true", "--classic", s => s.Moves.Piggybacks),
        ["user-writes"] = ("true", "--classic", s => s.Moves.SendsUserWrites),
        ["until-done"] = ("true", "--events=0s\trebuild", s => s is { EndsWithEvents: true, Events: [DiskEvent.Rebuild(0)] }),
        ["afterwards"] = ("true", "--events=0s\tbalance,0s\tremove\t3,0s\tconvert\tto\tmirror", s => s.StartsAfterEvents
            && s.Events is [DiskEvent.Balance, DiskEvent.Remove(0, 3), DiskEvent.Convert(0, { MinWidth: 2 })]),
        ["iops"] = ("250", "", s => s.ExpectedRate == 250),
        ["strategy"] = ("round-robin", "", s => s.Placement.Strategy == Strategy.RoundRobin),
        ["lines"] = ("100", "", s => s.Placement.LinesInPattern == 100),
        ["tune"] = ("true", "", s => s.Tunes),
        ["seed"] = ("-7", "", s => s.Seed == -7),
    };

    public static TheoryData<string> Names => [.. Settings.All.Select(setting => setting.Name)];

    [Theory]
    [MemberData(nameof(Names))]
    public void A_setting_has_its_effect_as_a_flag_as_a_key_and_in_a_sweep(string name)
    {
        File.WriteAllText(Rig.Folder["trace.csv"], Samples.Trace);
        var (value, beside, holds) = Effects[name];
        value = value.Replace("TRACE", Rig.Folder["trace.csv"]);
        string[] others = [.. beside.Replace("TRACE", Rig.Folder["trace.csv"]).Split(' ', StringSplitOptions.RemoveEmptyEntries)];
        var disks = name == "disks" ? "" : "disks = '4x1TB'\n";

        Assert.False(holds(FromFile("disks = '4x1TB'", others).Trials.Single().Scenario));
        Assert.All(
            [
                FromFile(disks, [.. others, value == "true" ? $"--{name}" : $"--{name}={value}"]),
                FromFile($"{disks}{name} = '{value}'", others),
                FromFile($"{disks}[sweep]\n{name} = ['{value}']", others),
                FromFile(disks, [.. others, "--sweep", $"{name}={value};"]),
            ],
            study => Assert.True(holds(study.Trials.Single().Scenario)));
    }

    [Fact]
    public void The_manual_has_a_row_for_every_setting()
    {
        var manual = File.ReadAllText(Checkout.PathOf("docs/research/simulator.md"));
        Assert.All(Settings.All, setting => Assert.Contains($"\n| `{setting.Name}` |", manual));
    }

    [Fact]
    public void Flags_override_a_key_a_sweep_a_switch_and_what_they_contradict()
    {
        var toml = "disks = '4x1TB'\nseed = 2\nclassic = true\nrate = 50\nbursts = '1s/1s'\nreads = 0.5\nscheme = ['mirror', 'stripe']";
        var scenario = FromFile(toml, "--seed=3", "--no-classic", "--depth=5", "--scheme=parity2").Trials.Single().Scenario;

        Assert.Equal((3, false, Scheme.Parity2), (scenario.Seed, scenario.IsClassic, scenario.Scheme));
        Assert.True(scenario.Workload is SyntheticWorkload { Depth: 5, RatePerSecond: null, Bursts: null, ReadShare: 0.5 });
    }

    [Theory]
    [InlineData("", "--rate=5 --depth=2", "--depth cannot go with --rate")]
    [InlineData("", "--rate=5 --sweep depth=1,2", "--depth cannot go with --rate")]
    [InlineData("", "--trace=t --size=4K", "a trace brings its own requests")]
    [InlineData("trace = 't'", "--reads=1", "--reads cannot go with 'trace'")]
    [InlineData("", "--trace=t --speed=2 --depth=2", "cannot go with")]
    [InlineData("", "--seed=1 --sweep seed=2,3", "given already")]
    [InlineData("", "--classic --no-classic", "given already")]
    [InlineData("", "--speed=2", "without 'trace'")]
    [InlineData("", "--bursts=1s/1s", "without 'rate'")]
    [InlineData("", "--hold-disk", "without 'classic'")]
    public void Contradictions_with_a_flag_are_wrong_usage(string toml, string flags, string expected) =>
        Assert.Contains(expected, Assert.Throws<UsageException>(() => FromFile($"disks = '4x1TB'\n{toml}", flags.Split(' '))).Message);

    [Fact]
    public void A_trace_without_times_runs_closed_loop_and_has_no_speed()
    {
        File.WriteAllText(Rig.Folder["trace.csv"], "op,offset,size\nread,0,4096\n");
        const string toml = "disks = '4x1TB'\ntrace = 'trace.csv'";

        Assert.Equal(4, FromFile(toml).Trials[0].Scenario.Workload.Depth);
        Assert.Equal(1, FromFile(toml, "--depth=1").Trials[0].Scenario.Workload.Depth);
        Assert.Contains("no times", Assert.Throws<MotleyException>(() => FromFile(toml, "--speed=2")).Message);
    }

    [Fact]
    public void A_sweep_has_every_combination_with_the_last_setting_changing_fastest()
    {
        var study = FromFile("disks = '4x1TB'\nseed = [1, 2]", "--sweep", "depth=5,6,7");

        Assert.Equal(
            [(1, 5), (1, 6), (1, 7), (2, 5), (2, 6), (2, 7)],
            study.Trials.Select(trial => ((int)trial.Scenario.Seed, trial.Scenario.Workload.Depth.Value)));
    }

    [Fact]
    public void A_sweep_is_refused_whole_for_one_impossible_run_or_for_its_size()
    {
        var values = string.Join(',', Enumerable.Range(1, 2000));
        var impossible = Assert.Throws<MotleyException>(() => Prepare(null, "--disks=2x1TB", "--sweep", "scheme=mirror,parity2"));
        var huge = Assert.Throws<MotleyException>(() =>
            FromFile($"disks = '2x1TB'\nseed = [{values}]\ndepth = [{values}]\nrequests = [{values}]"));

        Assert.StartsWith("With scheme parity2: ", impossible.Message);
        Assert.Contains("8,000,000,000 runs, and the limit is 1,000", huge.Message);
    }
}
