using Motley.Cli.Tests.Remote;
using Motley.Devices.Linux;

namespace Motley.Cli.Tests.Healing;

/// <summary>Errors that pass and disks that stall, under the real server.</summary>
public class DiskErrorTests : RigTest
{
    [Fact]
    public async Task A_replacement_pauses_while_another_disk_fails_its_reads_and_loses_nothing()
    {
        var (disks, trigger) = (Rig.Disks(3), Rig.Folder["fail"]);
        var export = DiskServer.Nbdkit(Rig, disks[1], "--filter=error", "error-pread-rate=100%", $"error-pread-file={trigger}").Uri;
        var data = await Rig.MakePoolAsync([disks[0], export, disks[2]]);
        File.Delete(disks[0]);
        Rig.Serve();
        File.WriteAllText(trigger, "");

        var replacing = Rig.Start("disk", "replace", "tank", disks[0], Rig.Disk("new"));
        Eventually.Holds(() => Rig.Status().Each("jobs", "paused") is ["true"], "the rebuild to pause");
        Assert.Equal("failing", Rig.Status().Disk(export).State());
        Assert.Contains("It is paused because", Rig.Run("status", "tank"));
        File.Delete(trigger);

        Assert.Equal(0, replacing.Finish().ExitCode);
        Assert.Equal("healthy", Rig.Status().State());
        Rig.AssertServes(data);
    }

    [Fact]
    public async Task Blocks_are_given_up_only_on_request_and_the_old_disk_is_listed_until_then()
    {
        var disks = Rig.Disks(3);
        var data = await Rig.MakePoolAsync(disks);
        var image = File.ReadAllBytes(disks[1]);
        var offsetBytes = data.Chunk(4096).Select(block => image.AsSpan().IndexOf(block)).First(found => found >= 0);
        image[offsetBytes] ^= 1;
        File.WriteAllBytes(disks[1], image);
        File.Delete(disks[0]);

        var replacement = Rig.Start("disk", "replace", "tank", disks[0], Rig.Disk("new")).Finish();
        Assert.Contains("motley rebuild tank --give-up", replacement.Errors);
        Assert.Equal((1, 4), (replacement.ExitCode, Rig.Status().Each("disks", "path").Length));
        Assert.Contains("cannot go with", Rig.Fail(2, "rebuild", "tank", "--give-up", "--pause"));

        var givingUp = Rig.Start("rebuild", "tank", "--give-up").Finish();
        Assert.Contains("cannot be read at offset", givingUp.Errors);
        Assert.DoesNotContain("--give-up", givingUp.Errors);
        Assert.Equal(["online", "online", "online"], Rig.Status().Each("disks", "state"));
    }

    [Fact]
    public async Task A_frozen_export_that_a_volume_needs_is_waited_for_until_the_server_is_stopped()
    {
        var disks = Rig.Disks(2);
        var export = DiskServer.Nbdkit(Rig, disks[1]);
        await Rig.MakePoolAsync([disks[0], export.Uri], "stripe");
        Assert.Contains("from a second to a day", Rig.Fail(2, "serve", "tank", "--disk-timeout", "0"));
        Assert.Contains("too little memory", Rig.Fail(2, "serve", "tank", "--memory", "1K"));
        var server = Rig.Serve("--disk-timeout", "3s", "--memory", "64M");

        Rig.Launch("sh", "-c", $"while nbdcopy '{Rig.Uri()}' null:; do :; done");
        export.Freeze();
        Eventually.Holds(() => Rig.Status().Disk(export.Uri).State() != "online", "the timeout");

        Assert.Equal("failing", Rig.Status().Disk(export.Uri).State());
        server.Signal("TERM");
        Assert.Contains("it has stopped answering", server.Finish().Errors);
    }

    [Fact]
    public async Task An_export_shows_progress_by_long_payloads_only()
    {
        var disk = await Rig.Options.Dialer.DialAsync(DiskServer.Nbdkit(Rig, Rig.Disk("a")).Uri, DiskAccess.Exclusive);

        await disk.WriteAsync(0, new Memory<byte>[] { new byte[MiB] });
        await disk.ReadAsync(0, new Memory<byte>[] { new byte[MiB] });
        await disk.ReadAsync(0, new Memory<byte>[] { new byte[4096] });
        await disk.DisposeAsync();

        Assert.Equal(2 * MiB, disk.Progress);
    }

    [Fact]
    public async Task A_partition_that_is_unplugged_is_missing_and_is_taken_back()
    {
        var file = Rig.Folder.SparseFile("under", 40 * MiB);
        using var device = new LoopDevice(file, options: "--partscan");
        var partition = File.CreateSymbolicLink(Path.Combine(Rig.DiskFolder, "part"), device.AddPartition(1, MiB, 32 * MiB)).FullName;
        var data = await Rig.MakePoolAsync([partition, .. Rig.Disks(2)], "mirror");
        var server = Rig.Serve();
        var image = File.ReadAllBytes(file);

        Plug([]);
        Rig.Upload(data);
        Eventually.Holds(() => Rig.Status().Disk(partition).State() != "online", "the loss to be noticed");
        Assert.Equal("missing", Rig.Status().Disk(partition).State());

        Plug(image);
        File.WriteAllText(Path.Combine(Rig.DiskFolder, "news"), "");
        Eventually.Holds(() => Rig.Status().State() == "healthy", "the partition to be taken back");
        Assert.Equal("online", Rig.Status().Disk(partition).State());
        server.Stop();

        void Plug(byte[] contents)
        {
            File.WriteAllBytes(Rig.Folder["contents"], contents);
            Tool.Run("cp", Rig.Folder["contents"], file);
            Tool.Run("losetup", "--set-capacity", device.Path);
        }
    }
}
