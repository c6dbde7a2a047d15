using Motley.Membership;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Loads;

public class TrafficTests
{
    private static readonly Memory<byte>[] TwoBlocks = [new byte[Block], new byte[Block]];

    [Fact]
    public void Requests_are_counted_by_kind_and_duration_and_are_recent_for_two_periods()
    {
        var traffic = new IoCounters();
        traffic.Count(TwoBlocks, isWrite: false, tookMs: 3, nowMs: 1000);
        traffic.Count(TwoBlocks, isWrite: false, tookMs: 4000, nowMs: 6000);
        traffic.Count(TwoBlocks, isWrite: true, tookMs: 50, nowMs: 7000);

        var reading = traffic.Read(nowMs: 8000);

        Assert.Equal((new IoTotals(2, 4 * Block, 4003), new IoTotals(1, 2 * Block, 50)), (reading.Reads.Total, reading.Writes.Total));
        Assert.Equal(IoCounters.BoundsMs.Select(boundMs => boundMs >= 3 ? 1L : 0), reading.Reads.Within);
        Assert.Equal((3, 8), (reading.Recent.Requests, reading.RecentSeconds));
        Assert.Equal((2, 6), (traffic.Read(11_000).Recent.Requests, traffic.Read(11_000).RecentSeconds));
        traffic.Count(TwoBlocks, isWrite: true, tookMs: 1, nowMs: 12_000);
        Assert.Equal(default, traffic.Read(20_000).Recent);
    }

    [Fact]
    public void Counting_allocates_nothing()
    {
        var traffic = new IoCounters();
        traffic.Count(TwoBlocks, isWrite: false, tookMs: 1, nowMs: 0);
        var before = GC.GetAllocatedBytesForCurrentThread();

        for (var request = 0; request < 500; request++)
        {
            traffic.Count(TwoBlocks, isWrite: request % 2 == 0, tookMs: request, nowMs: 100 * request);
        }

        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
    }

    [Fact]
    public void A_pool_tells_what_each_disk_holds_and_has_written()
    {
        var rig = new Rig(4);
        rig.Create("wide", 6 * Mebibyte, "3+1");
        rig.Create("narrow", Mebibyte / 2, "mirror");
        var (blocksBefore, countedBefore) = (rig.BlocksWritten, Written());

        rig.WriteAndFlush("wide", 0, new byte[Mebibyte].Select(_ => (byte)1).ToArray());

        var status = rig.Status;
        Assert.InRange(Written() - countedBefore, Mebibyte, (rig.BlocksWritten - blocksBefore) * Block);
        Assert.All(status.Disks, disk => Assert.Equal(disk.UsedBytes, status.DiskUses[disk.Id].Shares.Sum(share => share.Bytes)));
        Assert.Equal([4, 2], status.DiskUses.Values.SelectMany(use => use.Shares).CountBy(share => share.Volume).Select(on => on.Value));

        long Written() => rig.Status.DiskUses.Values.Sum(use => use.Traffic.Writes.Total.Bytes);
    }
}
