using Motley.Models.Drives;
using Motley.Simulation.Workloads;

namespace Motley.Simulation.Tests;

/// <summary>Reads of 4+2 on six drives of 7,200 rpm, with checksums on and no page of the checksum table in memory at the start.</summary>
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

        Assert.InRange(outcome.BytesPerSecond / (4 * StreamingBytesPerSecond()), 0.95, 0.97);
    }

    [Fact]
    public void A_cold_random_read_takes_three_copies_of_its_page_and_then_its_block()
    {
        var scenario = Pool with { Workload = new SyntheticWorkload { Depth = 1 }, Requests = 5000 };

        var (cold, classic) = (Simulator.Run(scenario), Simulator.Run(scenario with { IsClassic = true }));

        Assert.Equal(4, cold.Disks.Sum(disk => disk.Reads) / 5000.0, tolerance: 0.01);
        Assert.Equal(22.4, cold.ReadMs.Mean, tolerance: 0.1);
        Assert.Equal(11.7, classic.ReadMs.Mean, tolerance: 0.1);
    }

    /// <summary>On the outer tracks, which are the fastest.</summary>
    private static double StreamingBytesPerSecond() =>
        1000.0 * (1 << 30) / Drive.NewModel(false, 0).Serve(0, 0, 1 << 30, isWrite: false);
}
