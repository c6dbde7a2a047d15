using System.Text.Json.Nodes;

namespace Motley.Cli.Tests.Healing;

/// <summary>A served pool on real files, as its disks come and go.</summary>
public class HealingTests : RigTest
{
    [Theory]
    [InlineData("4+2", 9)]
    [InlineData("parity2", 7)]
    public async Task Under_load_a_pool_loses_two_disks_rebuilds_and_loses_two_more_with_every_byte_right(string scheme, int count)
    {
        var disks = Rig.Disks(count);
        var data = await Rig.MakePoolAsync(disks, scheme);
        Rig.Run("volume", "create", "tank", "busy", "--size", "24M", "--scheme", scheme);
        var server = Rig.Serve();
        Rig.Run("rebuild", "tank", "--limit", "8M");
        var fio = Fio("--loops=100000", "--rate=10m");

        Array.ForEach(disks[..2], File.Delete);
        Eventually.Holds(() => Rig.Status().Each("disks", "state").Count("missing") == 2, "the loss to be noticed");
        Assert.Contains("is healthy", Rig.Run("rebuild", "tank"));
        Array.ForEach(disks[2..4], File.Delete);
        Eventually.Holds(() => Rig.Status().Disk(disks[3]).State() == "missing", "the second loss to be noticed");

        Rig.AssertServes(data);
        Assert.False(fio.HasExited, fio.Output + fio.Errors);
        fio.Kill();
        Assert.Equal(0, Fio().Finish().ExitCode);
        server.Stop();
        await Rig.AssertHoldsAsync(data);
        Assert.All(Rig.Status().Each("disks", "checksumErrors"), errors => Assert.Equal("0", errors));

        Running Fio(params string[] more) => Rig.Launch([
            "fio", "--name=load", "--thread", "--ioengine=nbd", $"--uri={Rig.Uri("busy")}", "--rw=randwrite", "--bsrange=4k-128k",
            "--iodepth=8", "--size=24m", "--verify=crc32c", "--verify_backlog=64", "--verify_fatal=1", "--fsync=50", .. more]);
    }

    [Fact]
    public async Task A_missing_disk_is_rebuilt_after_the_grace_period_and_a_failed_one_at_once_and_the_history_lasts()
    {
        var disks = Rig.Disks(5);
        var data = await Rig.MakePoolAsync(disks, "mirror");
        var server = Rig.Serve("--grace", "1s");

        File.Delete(disks[0]);
        Eventually.Holds(() => (bool)Rig.Status().Disk(disks[0])["retired"], "the rebuild");
        Rig.Run("disk", "fail", "tank", "disks/d1");
        Eventually.Holds(() => Rig.Status().State() == "healthy", "the second rebuild");
        server.Stop();

        var status = Rig.Status();
        Assert.Equal(("healthy", "missing", "failed"), (status.State(), status.Disk(disks[0]).State(), status.Disk(disks[1]).State()));
        Assert.Contains($"All that disk {((string)status.Disk(disks[0])["id"])[..8]} at {disks[0]} held has been rebuilt.",
            status.Each("events", "text"));
        File.Delete(disks[2]);
        await Rig.AssertHoldsAsync(data);
    }

    [Fact]
    public async Task A_server_takes_back_disks_that_return_and_with_them_a_volume_that_had_lost_too_many()
    {
        var disks = Rig.Disks(5);
        var fragile = await Rig.MakePoolAsync(disks, "parity1");
        Rig.Run("volume", "create", "tank", "safe", "--size", "4M", "--scheme", "parity2");
        var elsewhere = Directory.CreateDirectory(Rig.Folder["elsewhere"]).FullName;
        Array.ForEach(disks[..2], disk => File.Move(disk, Path.Combine(elsewhere, Path.GetFileName(disk))));
        Rig.Serve();
        var safe = Noise(4 * MiB, seed: 2);
        Rig.Upload(safe, Rig.Uri("safe"));
        Assert.Equal(["failed", "degraded"], Rig.Status().Each("volumes", "state"));
        var client = Rig.Launch("qemu-io", "-f", "raw", "-c", "read 0 4k", "-c", "sleep 6000", "-c", "read 0 4M", Rig.Uri("safe"));

        File.Move(Path.Combine(elsewhere, "d0"), Path.Combine(Rig.DiskFolder, "renamed"));
        Eventually.Holds(() => Rig.Status().Volume().State() == "degraded", "the volume to return");
        Rig.AssertServes(fragile);
        Rig.Run("import", elsewhere);
        Eventually.Holds(() => Rig.Status().State() == "healthy", "both to catch up");

        Assert.Contains("read 4194304/4194304", client.Finish().Output);
        Array.ForEach(disks[2..4], File.Delete);
        Eventually.Holds(() => Rig.Status().Disk(disks[3]).State() == "missing", "the loss to be noticed");
        Rig.AssertServes(safe, Rig.Uri("safe"));
    }

    [Fact]
    public async Task A_client_whose_writes_were_lost_is_never_told_that_they_were_flushed()
    {
        var disks = Rig.Disks(3);
        var data = await Rig.MakePoolAsync(disks);
        await using var pool = await Pool.OpenAsync("tank", Rig.Options);
        var volume = pool.GetVolume("v");
        await volume.WriteAsync(0, Noise(MiB, seed: 3));
        Array.ForEach(disks[..2], disk => File.Copy(disk, Rig.Folder[Path.GetFileName(disk)]));
        Array.ForEach(disks[..2], File.Delete);
        await Assert.ThrowsAsync<MotleyException>(async () => await volume.FlushAsync());

        Array.ForEach(disks[..2], disk => File.Move(Rig.Folder[Path.GetFileName(disk)], disk));
        Eventually.Holds(() => pool.GetStatusAsync().Result.State == Health.Healthy, "the disks to be taken back");

        await Assert.ThrowsAsync<MotleyException>(async () => await volume.FlushAsync());
        var found = new byte[3 * MiB];
        await pool.GetVolume("v").ReadAsync(MiB, found);
        AssertSameBytes(data.AsSpan(MiB), found);
    }

    [Fact]
    public async Task A_copy_of_a_disk_is_no_redundancy_until_it_has_been_rebuilt_as_a_new_one()
    {
        var disks = Rig.Disks(2);
        var data = await Rig.MakePoolAsync(disks, "mirror");
        File.Copy(disks[0], disks[1], overwrite: true);
        var server = Rig.Serve();

        Assert.Contains("have no place", Rig.Start("rebuild", "tank").Finish().Errors);
        Assert.Equal(("degraded", 0), (Rig.Status().State(), Tolerated(Rig.Status())));
        Assert.Contains("--force", Rig.Fail(1, "disk", "replace", "tank", disks[1], disks[1]));
        Rig.Run("disk", "replace", "tank", disks[1], disks[1], "--force");
        server.Stop();

        Assert.Equal((1, 2), (Tolerated(Rig.Status()), Rig.Status().Each("disks", "id").Distinct().Count()));
        File.Delete(disks[0]);
        await Rig.AssertHoldsAsync(data);
    }

    [Fact]
    public async Task Of_two_halves_that_were_both_written_the_user_chooses_one_and_can_reuse_the_other()
    {
        var disks = Rig.Disks(2);
        await Rig.MakePoolAsync(disks, "mirror");
        foreach (var half in (int[])[0, 1])
        {
            File.Move(disks[1 - half], Rig.Folder["aside"]);
            var server = Rig.Serve("--force");
            Rig.Upload(Noise(4 * MiB, seed: 10 + half));
            server.Stop();
            File.Move(Rig.Folder["aside"], disks[1 - half]);
        }

        Assert.Contains("split", Rig.Refuse("serve", "tank", "--force"));
        Assert.Contains("split", Rig.Refuse("import", "--force", Rig.DiskFolder));
        var other = HashOf(disks[1]);
        Rig.Run("import", "--force", disks[0]);
        await Rig.AssertHoldsAsync(Noise(4 * MiB, seed: 10));
        Assert.Contains("split", Rig.Fail(1, "disk", "online", "tank", disks[1]));
        await Rig.AssertHoldsAsync(Noise(4 * MiB, seed: 10));
        Assert.Equal(other, HashOf(disks[1]));

        Rig.Run("disk", "replace", "tank", disks[1], disks[1], "--force");
        File.Delete(disks[0]);
        await Rig.AssertHoldsAsync(Noise(4 * MiB, seed: 10));
    }

    [Fact]
    public async Task Status_and_reads_go_on_while_a_disk_hangs()
    {
        var (disks, export) = (Rig.Disks(3), Path.Combine(Directory.CreateDirectory(Rig.Folder["fuse"]).FullName, "disk"));
        var backend = Rig.Launch("nbdkit", "--foreground", "--unix", Rig.Folder["backend.sock"], "file", disks[2]);
        Eventually.Holds(() => File.Exists(Rig.Folder["backend.sock"]), "nbdkit");
        var fuse = Rig.Launch("nbdfuse", export, "--unix", Rig.Folder["backend.sock"]);
        try
        {
            Eventually.Holds(() => File.Exists(export), "nbdfuse");
            var data = await Rig.MakePoolAsync([disks[0], disks[1], export]);
            var server = Rig.Serve();

            backend.Signal("STOP");
            Rig.AssertServes(data);
            Assert.True((bool)Rig.Status().Disk(export)["slow"]);

            // A disk that has been failed is not touched again.
            Rig.Run("disk", "fail", "tank", export);
            backend.Signal("CONT");
            server.Stop();
            backend.Signal("STOP");
            Assert.Equal("failed", Rig.Status().Disk(export).State());
            await Rig.AssertHoldsAsync(data);
        }
        finally
        {
            backend.Signal("CONT");
            Tool.Run("fusermount3", "-uz", Path.GetDirectoryName(export));
            fuse.Kill();
        }
    }

    private static int Tolerated(JsonNode status) => (int)status.Volume()["failuresTolerated"];
}
