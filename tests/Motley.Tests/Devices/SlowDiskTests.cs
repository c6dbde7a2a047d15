using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Devices;

/// <summary>Disks that take longer than the timeout, and must not be failed for it. All times are the loop's.</summary>
public class SlowDiskTests
{
    private static readonly TimeSpan Silence = TimeSpan.FromMinutes(10);

    [Fact]
    public void A_disk_that_makes_progress_is_slow_and_not_hung()
    {
        var rig = new Rig(2, 64 * Mebibyte) { DisksMayHang = true };
        rig.Create("data", 24 * Mebibyte, "mirror");
        do
        {
            rig.Reopen();
        }
        while (rig.Disks[1].QueueDepth < 32);

        rig.Disks[1].BytesPerSecond = 250_000;
        var bytes = rig.WriteAndFlush("data", 0, rig.Random.Bytes(12 * Mebibyte));

        Assert.Equal((Health.Healthy, 0), (rig.Status.State, rig.StatusOf(1).IoErrors));
        rig.Reopen(without: 0);
        Assert.Equal(bytes, rig.Read("data", 0, bytes.Length));
    }

    [Theory]
    [InlineData("stripe", 2, 1)]
    [InlineData("mirror", 2, 2)]
    [InlineData("parity1", 4, 2)]
    public void Disks_that_a_volume_cannot_do_without_are_waited_for(string scheme, int disks, int silent)
    {
        var (rig, _) = Watched(scheme, disks);
        var stalled = rig.Disks[..silent];
        stalled.ForEach(disk => disk.Delay = Silence);
        rig.Loop.After(TimeSpan.FromMinutes(1), () => stalled.ForEach(disk => disk.Delay = TimeSpan.Zero));
        DiskStatus meanwhile = null;
        rig.Loop.After(TimeSpan.FromMinutes(2), () => meanwhile = rig.StatusOf(0));

        var bytes = rig.WriteAndFlush("data", 0, rig.Random.Bytes(4 * Mebibyte));

        Assert.Contains("waited for", meanwhile.Problem);
        Assert.Equal(Health.Healthy, rig.Status.State);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void Failing_a_disk_by_force_ends_the_wait_for_it()
    {
        var (rig, bytes) = Watched("stripe", 2);
        rig.Disks[1].Delay = TimeSpan.FromDays(1);

        rig.Run(async () =>
        {
            await rig.Io.WriteAsync(rig.Volume("data"), 0, rig.Random.Bytes(bytes.Length));
            var flush = rig.Io.FlushAsync(rig.Volume("data"));
            await rig.Loop.SleepAsync(Silence);
            Assert.False(flush.IsCompleted);
            await rig.Engine.DiskAdmin.FailAsync(rig.Member(1), "it stalls", force: true);
            await Assert.ThrowsAsync<MotleyException>(() => flush);
        });

        Assert.Equal(DiskState.Failed, rig.StatusOf(1).State);
    }

    private static (Rig Rig, byte[] Bytes) Watched(string scheme, int disks)
    {
        var rig = new Rig(disks) { DisksMayHang = true };
        var bytes = rig.CreateFull("data", 4 * Mebibyte, scheme);
        rig.Reopen();
        return (rig, bytes);
    }
}
