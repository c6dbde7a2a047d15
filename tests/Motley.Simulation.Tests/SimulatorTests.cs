using System.Text.Json;
using Motley.Devices.Scheduling;
using Motley.Layouts;
using Motley.Models.Costs;
using Motley.Models.Drives;
using Motley.Models.Queueing;
using Motley.Simulation.Workloads;

namespace Motley.Simulation.Tests;

public class SimulatorTests
{
    private static readonly DriveProfile Drive = BuiltInDrives.Find("ibm-18es");

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void The_same_seed_gives_the_same_outcome_and_another_does_not(bool isClassic)
    {
        var scenario = Array(5, "parity1", new() { RatePerSecond = 60, ReadShare = 0.6 }) with
        {
            IsClassic = isClassic,
            Requests = 3000,
            Events = [new DiskEvent.Replace(20, 1, null)],
        };

        Assert.Equal(Text(scenario), Text(scenario));
        Assert.NotEqual(Text(scenario), Text(scenario with { Seed = 2 }));

        static string Text(Scenario scenario) => JsonSerializer.Serialize(Simulator.Run(scenario));
    }

    [Theory]
    [InlineData("sr:6x2x1")]
    [InlineData("parity2")]
    [InlineData("mirror3")]
    public void Reads_of_the_checksum_table_fall_evenly_on_the_disks(string scheme)
    {
        var disks = Simulator.Run(Array(12, scheme, new() { Depth = 12 }) with { IsClassic = false, Requests = 10_000 }).Disks;

        Assert.InRange(disks.Max(disk => disk.Reads), 1, 1.25 * disks.Min(disk => disk.Reads));
    }

    [Theory]
    [InlineData(false, false)]
    [InlineData(false, true)]
    [InlineData(true, true)]
    public void Reads_take_what_the_formulas_say(bool holdsDisks, bool readsFirst)
    {
        var formulas = new ClassicArray(ReedSolomonLayout.Of(8, 1), 0, ServiceTimes.Of(Drive), readShare: 0.75, 4096, holdsDisks);
        var rate = 0.5 * formulas.MostPerSecond;
        var scenario = Array(9, "raid5", new() { RatePerSecond = rate, ReadShare = 0.75 });

        var outcome = Simulator.Run(scenario with { HoldsDiskForRewrite = holdsDisks, ReadsFirst = readsFirst });

        // Unheld, an update's two accesses to one disk are near in time and place, which the formulas leave out.
        var (expected, slack) = (formulas.ReadResponse(rate, readsFirst), holdsDisks ? 0.03 : 0.15);
        Assert.InRange(outcome.ReadMs.Mean / expected.Mean, 1 - slack, 1 + slack);
        Assert.InRange(outcome.ReadMs.P95 / expected.Percentile95, 1 - slack, 1 + slack);
        Assert.InRange(outcome.Disks.Average(disk => disk.Utilization) / 0.5, 1 - slack, 1 + slack);
    }

    [Fact]
    public void A_closed_run_keeps_Little_s_law()
    {
        var outcome = Simulator.Run(Array(4, "stripe", new() { Depth = 10, ThinkMs = 20 }));

        Assert.Equal(40_000, outcome.Requests);
        Assert.Equal(10, outcome.ThroughputPerSecond * (outcome.ReadMs.Mean + 20) / 1000, tolerance: 0.1);
    }

    [Fact]
    public void The_confidence_interval_holds_the_true_mean_about_19_times_in_20()
    {
        var scenario = Array(1, "stripe", new() { RatePerSecond = 40 });
        var truth = Simulator.Run(scenario with { Requests = 1_000_000, Seed = 0 }).ReadMs.Mean;

        var hits = Enumerable.Range(1, 100).Select(seed => Simulator.Run(scenario with { Requests = 5000, Seed = seed }).ReadMs)
            .Count(times => Math.Abs(times.Mean - truth) <= times.Margin);

        Assert.InRange(hits, 88, 99);
    }

    [Fact]
    public void Each_scheduler_that_knows_more_serves_more()
    {
        double Most(Scheduler scheduler) =>
            Simulator.Run(Array(1, "stripe", new() { Depth = 32 }) with { Scheduler = scheduler }).ThroughputPerSecond;

        Assert.All(
            (Scheduler[])[Scheduler.Sstf, Scheduler.Look, Scheduler.CLook],
            scheduler => Assert.InRange(Most(scheduler), 1.3 * Most(Scheduler.Fcfs), Most(Scheduler.Satf) / 1.3));
    }

    [Fact]
    public void A_run_says_when_its_figures_could_mislead()
    {
        var small = new Scenario { Disks = [BuiltInDrives.OfSize(100_000_000)], IsClassic = true };
        var trace = new TraceWorkload([new ClientRequest(0, Operation.Read, 0, 1 << 30)]);

        Assert.Empty(Simulator.Run(Array(4, "parity1", new() { RatePerSecond = 20 }) with { Requests = 1000 }).Warnings);
        Assert.InRange(Simulator.Run(small with { Workload = trace }).BytesPerSecond, 5e7, 2.5e8);
        Assert.Contains("cut down", Warning(small with { Workload = trace }));
        Assert.Contains("warm-up", Warning(small with { Workload = new TraceWorkload([default]), WarmUpRequests = 5 }));
        Assert.Contains("too few requests", Warning(small with { Workload = new SyntheticWorkload { Depth = 256 }, Requests = 5 }));
        Assert.Contains(
            "cache", Warning(
                Array(4, "parity1", new() { RatePerSecond = 1e5, ReadShare = 0 }) with { IsClassic = false, Requests = 2000 }));

        static string Warning(Scenario scenario) => Assert.Single(Simulator.Run(scenario).Warnings);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_mirror_read_goes_to_the_copy_that_answers_first(bool isClassic)
    {
        var scenario = Array(2, "mirror", new() { Depth = 1 }) with { IsClassic = isClassic, Requests = 5000 };
        var ssd = BuiltInDrives.All.First(drive => drive.NewModel(false, 0).Arm is null);
        var hotSpot = new SyntheticWorkload { Depth = 1, Skew = (1, 0.001) };

        var (one, two) = (Simulator.Run(scenario with { FailedDisks = 1 }), Simulator.Run(scenario));
        var mixed = Simulator.Run(scenario with { Disks = [Drive, ssd], Workload = hotSpot });

        Assert.InRange(two.ReadMs.Mean / one.ReadMs.Mean, 0.5, isClassic ? 0.9 : 1);
        Assert.True(mixed.Disks[1].Reads > 20 * mixed.Disks[0].Reads);
    }

    [Theory]
    [InlineData(0.9, false)]
    [InlineData(1.05, true)]
    [InlineData(2, true)]
    [InlineData(1e6, true)]
    public void An_overload_is_reported_as_saturation_with_the_throughput_that_the_disks_can_give(double load, bool isSaturated)
    {
        var most = 4000 / ServiceTimes.Of(Drive).Busy(Access.Read, 4096).Mean;
        var scenario = Array(4, "stripe", new() { RatePerSecond = load * most });

        var outcome = Simulator.Run(scenario with { Requests = load > 2 ? SimulationLimits.Requests : 40_000 });

        Assert.Equal(isSaturated, outcome.IsSaturated);
        Assert.InRange(outcome.ThroughputPerSecond / most / Math.Min(1, load), 0.96, 1.03);
    }

    [Fact]
    public void A_cache_answers_the_share_of_reads_that_it_has_room_for()
    {
        var workload = new SyntheticWorkload { Depth = 2, Skew = (1, 0.001) };
        var outcome = Simulator.Run(Array(1, "stripe", workload) with { CacheBytes = 2 << 20 });

        Assert.Equal((2 << 20) / (0.001 * outcome.VolumeBytes), (double)outcome.CacheHits / outcome.Requests, tolerance: 0.02);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_failure_slows_the_pool_and_a_replacement_restores_it(bool isClassic)
    {
        var outcome = Simulator.Run(new Scenario
        {
            Disks = [.. Enumerable.Repeat(BuiltInDrives.OfSize(128 << 20), 4)],
            IsClassic = isClassic,
            Workload = new SyntheticWorkload { RatePerSecond = 60 },
            Requests = 20_000,
            Events =
            [
                new DiskEvent.Fail(100, 0), new DiskEvent.Replace(200, 0, null), new DiskEvent.Add(300, BuiltInDrives.OfSize(64 << 20)),
            ],
        });
        double MeanMs(int from, int to) => outcome.Timeline.Where(at => at.AtSeconds > from && at.AtSeconds < to).Average(at => at.MeanMs);

        Assert.Equal(["failed", "4", "rebuilt", "added"], outcome.Happenings.Select(happening => happening.What.Split(' ')[^1]));
        Assert.True(MeanMs(110, 190) > 1.1 * MeanMs(20, 90));
        Assert.InRange(MeanMs(270, 350) / MeanMs(20, 90), 0.95, 1.05);
        Assert.Equal([true, false, false, false, false, false], outcome.Disks.Select(disk => disk.HasFailed));
        Assert.Equal(0, outcome.FailedRequests);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Requests_that_meet_too_many_failures_are_counted_as_failed(bool isClassic)
    {
        var outcome = Simulator.Run(Array(3, "parity1", new() { ReadShare = 0.9, FlushEvery = 10 }) with
        {
            IsClassic = isClassic,
            Requests = 3000,
            Events = [new DiskEvent.Fail(10, 0), new DiskEvent.Fail(10, 1)],
        });

        Assert.InRange(outcome.FailedRequests, 1, 2999);
        Assert.Equal(3000, outcome.Requests + outcome.FailedRequests);
    }

    [Fact]
    public void Writes_that_end_in_the_cache_are_paid_for_within_the_run()
    {
        var scenario = Array(3, "parity1", new() { ReadShare = 0 }) with { IsClassic = false };

        var outcome = Simulator.Run(scenario with { Requests = 500 });

        Assert.True(outcome.WriteMs.Max < 0.01 && outcome.ThroughputPerSecond < 3 * 200);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_trace_keeps_its_times_and_wraps_around_the_volume(bool isClassic)
    {
        ClientRequest[] requests =
        [
            new(0, Operation.Write, 511, 2), new(1000, Operation.Flush, 0, 0), new(2000, Operation.Read, long.MaxValue / 2, 100 << 20),
            new(3000, Operation.Trim, 0, 1 << 20), new(3000, Operation.Read, 0, 0), new(3e10, Operation.Read, 1 << 30, 4096),
        ];

        var workload = new TraceWorkload(requests) { Speed = 2 };
        var outcome = Simulator.Run(new Scenario { Disks = [Drive, Drive], IsClassic = isClassic, Workload = workload });

        Assert.Equal((5, 3, 1, 1), (outcome.Requests, outcome.ReadMs.Count, outcome.WriteMs.Count, outcome.FlushMs.Count));
        Assert.Equal(1.5e7, outcome.ElapsedSeconds, tolerance: 1);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_thousand_drives_run(bool isClassic)
    {
        var scenario = Array(1000, "8+2", new() { RatePerSecond = 10_000, ReadShare = 0.9 });

        var outcome = Simulator.Run(scenario with { IsClassic = isClassic, Requests = 30_000 });

        Assert.Equal(30_000, outcome.Requests);
        Assert.All(outcome.Disks, disk => Assert.True(disk.Reads > 0));
    }

    [Fact]
    public void What_is_impossible_or_past_a_limit_is_refused_before_it_runs()
    {
        var good = Array(3, "parity1", new());
        Scenario[] bad =
        [
            good with { Disks = [] }, Array(1025, "stripe", new()), Array(3, "4+2", new()), good with { FailedDisks = 2 },
            good with { UnitBytes = 1000 }, good with { Requests = 0 }, good with { CacheBytes = 1L << 40 },
            good with { IsClassic = false, HoldsDiskForRewrite = true }, good with { Events = [new DiskEvent.Fail(1, 3)] },
            good with { Events = [new DiskEvent.Replace(1, 0, null), new DiskEvent.Fail(2, 0)] },
            .. ((SyntheticWorkload[])
            [
                new() { RatePerSecond = double.NaN }, new() { RatePerSecond = 1e-9 }, new() { RatePerSecond = 1, Depth = 1 },
                new() { Depth = 0 }, new() { ReadShare = 1.1 }, new() { Sizes = [] }, new() { Sizes = [(0, 1)] },
                new() { Bursts = (1, 1) }, new() { Skew = (1, 0) }, new() { RunLength = 0 }, new() { FlushEvery = 0 },
            ]).Select(workload => good with { Workload = workload }),
        ];

        Simulator.Check(good);
        Assert.All(bad, scenario => Assert.Throws<MotleyException>(() => Simulator.Check(scenario)));
    }

    private static Scenario Array(int disks, string scheme, SyntheticWorkload workload) => new()
    {
        Disks = [.. Enumerable.Repeat(Drive, disks)],
        Scheme = Scheme.Parse(scheme),
        IsClassic = true,
        Workload = workload,
        Requests = 40_000,
    };

    [Fact]
    public void Events_grow_convert_and_shrink_the_pool_before_the_requests()
    {
        var drive = BuiltInDrives.OfSize(200 << 20);
        var outcome = Simulator.Run(new Scenario
        {
            Disks = [drive, drive, drive],
            Scheme = Scheme.Mirror,
            Fill = 0.5,
            Events =
            [
                new DiskEvent.Add(0, drive), new DiskEvent.Balance(0), new DiskEvent.Convert(0, Scheme.Parity1), new DiskEvent.Remove(0, 0),
            ],
            StartsAfterEvents = true,
            Requests = 2000,
        });

        Assert.Equal([JobKind.Balance, JobKind.Convert, JobKind.Remove], outcome.Jobs.Select(job => job.Kind));
        Assert.InRange((double)outcome.Jobs[0].WrittenBytes / outcome.Jobs[0].HeldBytes, 0.24, 0.275);
        Assert.Equal([false, true, true, true], outcome.Disks.Select(disk => disk.Reads > 0));
        Assert.DoesNotContain(outcome.Happenings, happening => happening.What.Contains("short"));
    }
}
