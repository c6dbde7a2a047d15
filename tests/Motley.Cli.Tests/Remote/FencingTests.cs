using Motley.Devices;
using Motley.Devices.Linux;

namespace Motley.Cli.Tests.Remote;

/// <summary>Requests that a server carries out late.</summary>
public class FencingTests : RigTest
{
    [Fact]
    public async Task A_disk_is_not_taken_back_until_the_writes_of_its_old_connection_have_landed()
    {
        var disks = Rig.Disks(2);
        using var relay = new Relay(DiskServer.Nbdkit(Rig, disks[0]));
        var data = Noise(MiB);
        await using (var pool = await Pool.CreateAsync("tank", [$"{relay.Uri}?x-timeout=3", disks[1]], Rig.Options))
        {
            var volume = await pool.CreateVolumeAsync("v", data.Length, Scheme.Mirror);
            await volume.WriteAsync(0, Enumerable.Repeat(Relay.Mark, data.Length).ToArray());
            await volume.FlushAsync();
            await volume.WriteAsync(0, data);
            await volume.FlushAsync();

            Eventually.Holds(() => Status(pool).Disks[0].Problem?.Contains("earlier connection") == true, "the disk to be turned away");
            var refusal = await Assert.ThrowsAsync<MotleyException>(() => pool.OnlineDiskAsync(Status(pool).Disks[0].Id));
            Assert.Contains("earlier connection", refusal.Message);
            Assert.Equal(DiskState.Missing, Status(pool).Disks[0].State);

            relay.LetGo();
            Eventually.Holds(() => Status(pool).State == Health.Healthy, "the disk to catch up");
        }

        File.Delete(disks[1]);
        await Rig.AssertHoldsAsync(data);
    }

    [Fact]
    public async Task A_write_that_outlasts_its_process_and_the_wait_after_it_is_only_damage_that_is_repaired()
    {
        var disks = Rig.Disks(2);
        using var relay = new Relay(DiskServer.Nbdkit(Rig, disks[0]));
        Rig.Run("create", "tank", $"{relay.Uri}?x-timeout=3", disks[1]);
        Rig.Run("volume", "create", "tank", "v", "--size", "1M", "--scheme", "mirror");
        var (motley, data, marks) = (Rig.Serve(), Noise(MiB), Enumerable.Repeat(Relay.Mark, MiB).ToArray());
        Rig.Upload(marks);
        Rig.Upload(data);
        motley.Kill();
        motley = Rig.Serve();
        Eventually.Holds(() => Rig.Status().State() == "healthy", "the disk to catch up");

        relay.LetGo();
        Eventually.Holds(() => File.ReadAllBytes(disks[0]).AsSpan().IndexOf(marks.AsSpan(0, 4096)) >= 0, "the old write to land");

        Rig.AssertServes(data);
        Eventually.Holds(() => Rig.Run("scrub", "tank").Contains("is healthy"), "a scrub with both disks");
        motley.Stop();
        File.Delete(disks[1]);
        await Rig.AssertHoldsAsync(data);
    }

    [Fact]
    public async Task A_connection_that_is_given_up_stays_open_for_its_reads_and_then_leaves_in_order()
    {
        var log = Rig.Folder["log"];
        var server = DiskServer.Nbdkit(Rig, Rig.Disk("a"), "--filter=log", $"logfile={log}");
        var disk = await Rig.Options.Dialer.DialAsync($"{server.Uri}?x-timeout=3", DiskAccess.Peek);
        server.Freeze();

        var reads = await Task.WhenAll(
            Enumerable.Range(0, 16).Select(_ => disk.ReadAsync(0, new Memory<byte>[] { new byte[MiB] }).AsTask()));
        await disk.DisposeAsync();
        server.Thaw();

        Assert.All(reads, status => Assert.Equal(IoStatus.Gone, status));
        Assert.Equal(IoStatus.Gone, await disk.FlushAsync());
        Eventually.Holds(() => File.ReadAllText(log).Contains("Disconnect transactions=16"), "the server to finish");
        Assert.DoesNotContain("error", server.Errors);
    }

    private static PoolStatus Status(Pool pool) => pool.GetStatusAsync().GetAwaiter().GetResult();
}
