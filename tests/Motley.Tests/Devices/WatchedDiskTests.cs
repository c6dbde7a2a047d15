using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Devices;

/// <summary>Slow and hung disks, as the pool's clients meet them. All times are the loop's.</summary>
public class WatchedDiskTests
{
    [Theory]
    [InlineData("mirror3")]
    [InlineData("parity1")]
    public void A_slow_disk_is_read_around_and_used_again_when_it_recovers(string scheme)
    {
        var (rig, bytes) = Watched(scheme);
        rig.Disks[1].Delay = TimeSpan.FromMilliseconds(400);

        Assert.InRange(SecondsToRead(rig, bytes), 0, 8);
        Assert.Equal((Health.Healthy, 0), (rig.Status.State, rig.StatusOf(1).IoErrors));

        rig.Disks[1].Delay = TimeSpan.Zero;
        rig.Wait(TimeSpan.FromMinutes(1));
        Assert.False(rig.StatusOf(1).IsSlow);
    }

    [Theory]
    [InlineData("mirror", 2)]
    [InlineData("parity1", 3)]
    public void A_disk_that_hangs_is_read_around_at_once_and_then_timed_out(string scheme, int disks)
    {
        var (rig, bytes) = Watched(scheme, disks);
        rig.Disks[1].Delay = TimeSpan.FromMinutes(10);

        Assert.InRange(SecondsToRead(rig, bytes), 0.5, 8);
        Assert.Equal((DiskState.Online, true), (rig.StatusOf(1).State, rig.StatusOf(1).IsSlow));

        rig.WriteAndFlush("data", 0, bytes);
        Assert.Equal((DiskState.Failed, "it has stopped answering"), (rig.StatusOf(1).State, rig.StatusOf(1).Problem));
    }

    [Fact]
    public void Failing_a_stalled_disk_ends_the_wait_for_it()
    {
        var (rig, bytes) = Watched("parity1");
        rig.Disks[1].Delay = TimeSpan.FromMinutes(10);
        var start = rig.Loop.Clock.GetTimestamp();

        rig.Run(async () =>
        {
            await rig.Io.WriteAsync(rig.Volume("data"), 0, bytes);
            var flush = rig.Io.FlushAsync(rig.Volume("data"));
            await rig.Loop.SleepAsync(TimeSpan.FromSeconds(2));
            await rig.Engine.DiskAdmin.FailAsync(rig.Member(1), "it stalls", force: false);
            await flush;
        });

        Assert.InRange(rig.Loop.Clock.GetElapsedTime(start).TotalSeconds, 2, 10);
    }

    [Fact]
    public void A_read_that_was_given_up_never_touches_the_client_s_buffer()
    {
        var (rig, bytes) = Watched("parity1");
        rig.Read("data");
        rig.Disks[1].Delay = TimeSpan.FromSeconds(10);

        var read = rig.Read("data");
        Assert.Equal(bytes, read);
        Array.Clear(read);
        rig.Wait(TimeSpan.FromSeconds(20));

        Assert.Equal(new byte[read.Length], read);
        Assert.Equal(Health.Healthy, rig.Status.State);
    }

    [Theory]
    [InlineData("stripe")]
    [InlineData("parity1")]
    public void Disks_that_all_spin_up_together_are_waited_for_and_not_blamed(string scheme)
    {
        var (rig, bytes) = Watched(scheme);
        rig.Disks.ForEach(disk => disk.Delay = TimeSpan.FromSeconds(12));
        rig.Loop.After(TimeSpan.FromSeconds(5), () => rig.Disks.ForEach(disk => disk.Delay = TimeSpan.Zero));

        Assert.Equal(bytes, rig.Read("data"));
        Assert.All(rig.Status.Disks, disk => Assert.Equal((DiskState.Online, 0, 0), (disk.State, disk.IoErrors, disk.ChecksumErrors)));
    }

    private static (Rig Rig, byte[] Bytes) Watched(string scheme, int disks = 3)
    {
        var rig = new Rig(disks) { DisksMayHang = true };
        var bytes = rig.CreateFull("data", 8 * Mebibyte, scheme);
        rig.Reopen();
        return (rig, bytes);
    }

    /// <summary>128 reads, one after another. With no way around a disk that takes 0.4 s, they would take 17 s.</summary>
    private static double SecondsToRead(Rig rig, byte[] bytes)
    {
        var start = rig.Loop.Clock.GetTimestamp();
        for (var offset = 0; offset < bytes.Length; offset += 16 * Block)
        {
            Assert.Equal(bytes[offset..(offset + Block)], rig.Read("data", offset, Block));
        }

        return rig.Loop.Clock.GetElapsedTime(start).TotalSeconds;
    }
}
