using Motley.Models.Drives;
using Motley.Simulation.Workloads;

namespace Motley.Simulation.Tests;

/// <summary>The real data path on 90 drives with 8+2. The drives are small, because the simulation's time goes with their size.</summary>
public class WideRebuildTests
{
    private static readonly DriveProfile Drive = BuiltInDrives.Find("quantum-atlas-10k");

    private static readonly Scenario Idle = new()
    {
        Disks = [.. Enumerable.Repeat(Drive, 90)],
        Scheme = Scheme.Parse("8+2"),
        Fill = 0.9,
        FailedDisks = 1,
        Events = [new DiskEvent.Rebuild(0)],
        Workload = new IdleWorkload(),
    };

    [Fact]
    public void A_rebuild_uses_most_of_the_bandwidth_of_all_the_disks_evenly()
    {
        var (spread, spare) = (Simulator.Run(Idle), Simulator.Run(Idle with { Events = [new DiskEvent.Replace(0, 0, null)] }));

        // Each byte of the lost disk takes eight reads and a write. The spare was given just those bytes, and their checksum table.
        var survivors = spread.Disks.Skip(1).ToList();
        var boundSeconds = 9.0 * spare.Disks[^1].Bytes / (survivors.Count * BytesPerSecond());
        Assert.InRange(boundSeconds / spread.RebuildSeconds.Value, 0.85, 1);
        Assert.InRange(spare.RebuildSeconds.Value / spread.RebuildSeconds.Value, 8, 10);
        Assert.InRange(survivors.Max(disk => disk.Bytes) / survivors.Average(disk => disk.Bytes), 1, 1.15);
    }

    [Fact]
    public void Clients_at_half_load_wait_at_most_half_as_long_again()
    {
        var load = new SyntheticWorkload { RatePerSecond = 4100 };

        var rebuilding = Simulator.Run(Idle with { Workload = load, EndsWithEvents = true });
        var healthy = Simulator.Run(Idle with { Workload = load, FailedDisks = 0, Events = [], Requests = rebuilding.Requests });

        Assert.InRange(healthy.Disks.Average(disk => disk.Utilization), 0.48, 0.55);
        Assert.NotNull(rebuilding.RebuildSeconds);
        Assert.InRange(rebuilding.ReadMs.Mean / healthy.ReadMs.Mean, 1, 1.5);
    }

    /// <summary>From one end of the drive to the other, without a pause.</summary>
    private static double BytesPerSecond()
    {
        var (model, ms, bytes) = (Drive.NewModel(false, 0), 0.0, 0L);
        for (; bytes + (1 << 24) <= Drive.SizeBytes; bytes += 1 << 24)
        {
            ms = model.Serve(ms, bytes, 1 << 24, isWrite: false);
        }

        return 1000 * bytes / ms;
    }
}
