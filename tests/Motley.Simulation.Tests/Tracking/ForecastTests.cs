using Motley.Models.Drives;
using Motley.Primitives;
using Motley.Simulation.Reproducing.Yu;
using Motley.Simulation.Running;
using static Motley.Simulation.Tests.Tracking.Slots;

namespace Motley.Simulation.Tests.Tracking;

public class ForecastTests(ITestOutputHelper output)
{
    private static readonly double HalfTurnMs = Cheetah.TurnMs / 2;
    private static readonly double HundredthMs = Cheetah.TurnMs / 100;

    public static TheoryData<string> HardDisks => [.. BuiltInDrives.All.OfType<HardDiskProfile>().Select(drive => drive.Name)];

    [Theory]
    [MemberData(nameof(HardDisks))]
    public void Reads_end_in_the_turn_that_was_forecast(string name)
    {
        var bench = Calibrated(HardDisk(name));

        var hits = Report(name, bench, bench.ErrorsMs(10_000));

        Assert.InRange(hits, 0.99, 1);
        Assert.Equal(hits, (double)bench.Disk.Score!.Value.Hits / bench.Disk.Score.Value.Forecasts, tolerance: 0.0005);
        Assert.InRange(Report($"{name}, unsorted,", bench, bench.Run(() => bench.ErrorsMsAsync(10_000, depth: 1))), 0.97, 1);
    }

    [Theory]
    [InlineData(0.1)]
    [InlineData(0.2)]
    public void More_noise_costs_no_more_turns(double jitterMs)
    {
        var bench = Calibrated(Cheetah, new Unsteadiness { JitterMs = jitterMs });

        Assert.InRange(Report($"With {jitterMs} ms of jitter it", bench, bench.ErrorsMs(10_000)), 0.99, 1);
    }

    [Fact]
    public void A_controllers_overheads_are_measured_with_the_seeks()
    {
        var bench = Calibrated(HardDisk("seagate-cheetah-4lp"), countsOverheads: true);

        Assert.InRange(Report("With overheads it", bench, bench.ErrorsMs(10_000)), 0.99, 1);
    }

    [Fact]
    public void A_read_across_many_tracks_ends_when_forecast()
    {
        var drive = HardDisk("quantum-atlas-10k");
        var bench = Calibrated(drive, Unsteadiness.None);

        var errorMs = bench.Run(async () =>
        {
            var read = bench.Disk.ReadAsync(1L << 30, new[] { DummyBuffer.Bytes(4 << 20) });
            var forecastMs = bench.Disk.Arm!.FreeAtMs;
            await read;
            return bench.Clock.NowMs - forecastMs;
        });

        Assert.Equal(0, errorMs, tolerance: drive.TurnMs / 100);
    }

    [Fact]
    public void The_slack_grows_while_seeks_are_slow_and_shrinks_afterwards()
    {
        var slowerMs = 0.0;
        var bench = Calibrated(OddCheetah((model, nowMs, offsetBytes) => model(nowMs + slowerMs, offsetBytes)));

        slowerMs = 0.5;
        Assert.InRange(bench.ErrorsMs(30).ShareWithin(HalfTurnMs), 0, 0.9);
        bench.ErrorsMs(2000);
        Assert.InRange(bench.ErrorsMs(5000).ShareWithin(HalfTurnMs), 0.99, 1);
        Assert.Equal(slowerMs, bench.Disk.Score!.Value.ReadSlackMs, tolerance: 0.15);

        slowerMs = 0;
        bench.ErrorsMs(20_000);
        Assert.InRange(bench.Disk.Score!.Value.ReadSlackMs, 0, 0.15);
    }

    [Fact]
    public void The_slack_of_writes_learns_their_settling_time()
    {
        var bench = Calibrated(Cheetah);

        bench.ErrorsMs(10_000, writeShare: 0.5);

        Assert.Equal(Cheetah.WriteSettleMs, bench.Disk.Score!.Value.WriteSlackMs, tolerance: 0.15);
        Assert.InRange(bench.Disk.Score!.Value.ReadSlackMs, 0, 0.15);
    }

    [Fact]
    public void Under_writes_alone_a_few_reads_keep_up_with_the_drift()
    {
        var bench = Calibrated(Cheetah);
        bench.Drive.ResetCounts();

        var errorsMs = bench.ErrorsMs(60_000, writeShare: 1);

        Assert.InRange(errorsMs[^10_000..].ShareWithin(HundredthMs), 0.98, 1);
        Assert.InRange(bench.Counts().Reads, 1, errorsMs.Count / 100);
    }

    [Fact]
    public void An_idle_disk_is_left_in_peace_and_found_again_afterwards()
    {
        var bench = Calibrated(Cheetah);
        bench.ErrorsMs(100);
        bench.Idle(TimeSpan.FromMinutes(3));
        bench.Drive.ResetCounts();

        bench.Idle(TimeSpan.FromHours(10));

        Assert.Equal(0, bench.Counts().Reads);
        Assert.InRange(bench.ErrorsMs(2000).ShareWithin(HundredthMs), 0.98, 1);
    }

    [Fact]
    public void Platters_that_have_slipped_are_found_again()
    {
        var slipMs = 0.0;
        var bench = Calibrated(OddCheetah((model, nowMs, offsetBytes) => model(nowMs + slipMs, offsetBytes) - slipMs));
        bench.ErrorsMs(100);

        slipMs = Cheetah.TurnMs / 3;

        Assert.Equal(0, bench.ErrorsMs(100).ShareWithin(HundredthMs), tolerance: 0.02);
        bench.ErrorsMs(1000);
        Assert.InRange(bench.ErrorsMs(2000).ShareWithin(HundredthMs), 0.98, 1);
    }

    [Fact]
    public async Task A_closed_disk_is_read_no_more()
    {
        var bench = Calibrated(Cheetah);
        bench.ErrorsMs(100);
        bench.Drive.ResetCounts();

        await bench.Disk.DisposeAsync();

        bench.Idle(TimeSpan.FromMinutes(1));
        Assert.Equal(0, bench.Counts().Reads);
    }

    [Fact]
    public void One_seed_replays_one_run() => Assert.Equal(Calibrated(Cheetah).ErrorsMs(500), Calibrated(Cheetah).ErrorsMs(500));

    /// <summary>Prints the figures for the manual, and returns the share of hits.</summary>
    private double Report(string subject, TrackingBench bench, List<double> errorsMs)
    {
        var found = bench.Disk.Calibration!;
        var (hits, close) = (errorsMs.ShareWithin(found.TurnMs / 2), errorsMs.ShareWithin(found.TurnMs / 100));
        output.WriteLine($"{subject} {found}: {found.Reads} reads, {found.Took.TotalSeconds:F0} s, {hits:P1} hit, {close:P1} within 1%");
        return hits;
    }
}
