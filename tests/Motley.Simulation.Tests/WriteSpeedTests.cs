using Motley.Models.Drives;
using Motley.Simulation.Workloads;

namespace Motley.Simulation.Tests;

/// <summary>Writes to 4+2 on six drives of 7,200 rpm, with the log and checksums on.</summary>
public class WriteSpeedTests
{
    private const int Mebibyte = 1 << 20;

    private static readonly DriveProfile Drive = BuiltInDrives.OfSize(4_000_000_000_000);

    private static readonly Scenario Pool = new() { Disks = [.. Enumerable.Repeat(Drive, 6)], Scheme = Scheme.Parse("4+2") };

    [Theory]
    [InlineData(true, 4, 0.93)]
    [InlineData(false, 8, 0.8)]
    public void A_stream_gets_most_of_what_four_drives_can_take_and_is_written_once(bool isEmpty, int gibibytes, double share)
    {
        var outcome = Simulator.Run(Pool with
        {
            VolumeBytes = 256L << 30,
            StartsEmpty = isEmpty,
            Workload = new SyntheticWorkload { Depth = 8, ReadShare = 0, Sizes = [(Mebibyte, 1)], RunLength = double.PositiveInfinity },
            Requests = gibibytes << 10,
            WarmUpRequests = 0,
        });

        var driveBytesPerSecond = 1000.0 * (1 << 30) / Drive.NewModel(false, 0).Serve(0, 0, 1 << 30, isWrite: true);
        Assert.InRange(outcome.BytesPerSecond / (4 * driveBytesPerSecond), share, 1);
        Assert.InRange(outcome.Disks.Sum(disk => disk.Bytes) / (1.5 * gibibytes * (1 << 30)), 0.98, 1.05);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(32)]
    public void Small_writes_with_a_flush_after_every_32_beat_classic_raid6(int depth)
    {
        var scenario = Pool with
        {
            VolumeBytes = 1L << 30,
            Workload = new SyntheticWorkload { Depth = depth, ReadShare = 0, FlushEvery = 32 },
            Requests = 5000,
        };

        var (logged, classic) = (Simulator.Run(scenario), Simulator.Run(scenario with { IsClassic = true }));

        Assert.True(logged.BytesPerSecond > 1.25 * classic.BytesPerSecond, $"{logged.BytesPerSecond} against {classic.BytesPerSecond}");
    }

    [Theory]
    [InlineData(1, 0.75)]
    [InlineData(32, 1)]
    public void Flushed_writes_all_over_the_volume_keep_up_with_classic_raid6_and_are_all_put_in_place(int depth, double share)
    {
        var scenario = Pool with { Workload = new SyntheticWorkload { Depth = depth, ReadShare = 0, FlushEvery = 1 }, Requests = 10_000 };

        var (served, classic) = (Simulator.Run(scenario), Simulator.Run(scenario with { IsClassic = true }));

        Assert.InRange(served.ThroughputPerSecond / classic.ThroughputPerSecond, share, 2);
        Assert.InRange(served.Disks.Sum(disk => disk.Writes) / 10_000.0, 7, 11);
    }

    [Fact]
    public void A_write_and_its_flush_cost_a_hard_disk_a_turn()
    {
        var (model, nowMs) = (Drive.NewModel(false, 0), 0.0);

        for (var block = 0; block < 100; block++)
        {
            nowMs = model.Flush(model.Serve(nowMs, block * 4096, 4096, isWrite: true));
        }

        Assert.Equal(60_000.0 / 7200, nowMs / 100, tolerance: 0.2);
        Assert.Equal(nowMs, model.Flush(nowMs));
    }
}
