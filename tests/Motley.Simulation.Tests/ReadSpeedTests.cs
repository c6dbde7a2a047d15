using Motley.Models.Drives;
using Motley.Simulation.Workloads;

namespace Motley.Simulation.Tests;

/// <summary>Reads of 4+2 on six drives of 7,200 rpm, with checksums on.</summary>
public class ReadSpeedTests
{
    private const int Mebibyte = 1 << 20;

    private static readonly DriveProfile Drive = BuiltInDrives.OfSize(4_000_000_000_000);

    private static readonly Scenario Pool = new() { Disks = [.. Enumerable.Repeat(Drive, 6)], Scheme = Scheme.Parse("4+2") };

    [Theory]
    [InlineData(8, 0)]
    [InlineData(32, 0)]
    [InlineData(8, 2)]
    public void Sequential_reads_get_most_of_what_four_drives_can_stream(int depth, int failedDisks)
    {
        var outcome = Simulator.Run(Pool with
        {
            VolumeBytes = 32L << 30,
            FailedDisks = failedDisks,
            Workload = new SyntheticWorkload { Depth = depth, Sizes = [(Mebibyte, 1)], RunLength = double.PositiveInfinity },
            Requests = 10_000,
            WarmUpRequests = 0,
        });

        Assert.InRange(outcome.BytesPerSecond / (4 * StreamingBytesPerSecond()), 0.95, 1.001);
    }

    [Theory]
    [InlineData("4+2", 1, 0.9)]
    [InlineData("4+2", 32, 0.85)]
    [InlineData("mirror", 32, 0.85)]
    public void A_random_read_is_one_access_and_nearly_as_fast_as_with_no_checksums(string scheme, int depth, double share)
    {
        var scenario = Pool with { Scheme = Scheme.Parse(scheme), Workload = new SyntheticWorkload { Depth = depth }, Requests = 5000 };

        var (served, classic) = (Simulator.Run(scenario), Simulator.Run(scenario with { IsClassic = true }));

        Assert.Equal(1, served.Disks.Sum(disk => disk.Reads) / 5000.0, tolerance: 0.01);
        Assert.InRange(served.ThroughputPerSecond / classic.ThroughputPerSecond, share, 1);
    }

    [Fact]
    public void With_too_little_memory_it_takes_three_copies_of_its_page_and_then_its_block()
    {
        var outcome = Simulator.Run(Pool with { MemoryBytes = 32 << 20, Workload = new SyntheticWorkload { Depth = 1 }, Requests = 5000 });

        Assert.Equal(4, outcome.Disks.Sum(disk => disk.Reads) / 5000.0, tolerance: 0.1);
    }

    [Fact]
    public void A_server_that_starts_cold_serves_at_once_and_is_soon_as_fast()
    {
        var scenario = Pool with { VolumeBytes = 64L << 30, Workload = new SyntheticWorkload { Depth = 1 }, Requests = 5000 };

        var (warm, cold) = (Simulator.Run(scenario), Simulator.Run(scenario with { StartsCold = true }));

        Assert.InRange(Assert.Single(cold.Happenings).AtSeconds, 0.5, 10);
        Assert.InRange(cold.ThroughputPerSecond / warm.ThroughputPerSecond, 0.95, 1.05);
    }

    /// <summary>On the outer tracks, which are the fastest.</summary>
    private static double StreamingBytesPerSecond() =>
        1000.0 * (1 << 30) / Drive.NewModel(false, 0).Serve(0, 0, 1 << 30, isWrite: false);
}
