using Motley.Devices.Linux;
using Motley.Format;

namespace Motley.Cli.Tests.Mishaps;

/// <summary>What can befall a pool's disks while it is not served.</summary>
public class DiskMishapTests : RigTest
{
    [Fact]
    public async Task Disks_that_are_swapped_and_renamed_are_known_by_their_labels()
    {
        var disks = Rig.Disks(3);
        var data = await Rig.MakePoolAsync(disks);
        var renamed = Path.Combine(Rig.DiskFolder, "renamed");
        File.Move(disks[0], renamed);
        File.Move(disks[1], disks[0]);
        File.Move(disks[2], disks[1]);

        Rig.Serve();

        Rig.AssertServes(data);
        var status = Rig.Status();
        Assert.Equal("healthy", status.State());
        Assert.Equal([renamed, disks[0], disks[1]], status.Each("disks", "path"));
    }

    [Fact]
    public async Task The_search_for_a_missing_disk_does_not_trip_over_the_file_under_another()
    {
        using var device = new LoopDevice(Rig.Disk("under"));
        string[] disks = [Rig.Disk(device), Rig.Disk("gone")];
        var data = await Rig.MakePoolAsync(disks);
        File.Delete(disks[1]);

        await Rig.AssertHoldsAsync(data);
    }

    [Fact]
    public async Task A_write_that_outlives_a_killed_server_keeps_its_disk_locked()
    {
        using var under = new LoopDevice(Rig.Folder.SparseFile("under", 128 * MiB));
        Tool.Run("mkfs.ext4", "-q", under.Path);
        using var host = new Mount("ext4", under.Path);
        using var device = new LoopDevice(host.Folder.SparseFile("disk", 32 * MiB));
        var data = await Rig.MakePoolAsync([Rig.Disk(device), Rig.Disk("other")], "mirror");
        var server = Rig.Serve();
        File.WriteAllBytes(Rig.Folder["same"], data[..MiB]);
        Tool.Run("fsfreeze", "--freeze", host.Folder.Path);
        try
        {
            Rig.Launch("nbdcopy", "--flush", Rig.Folder["same"], Rig.Uri());
            var inFlight = $"/sys/block/{Path.GetFileName(device.Path)}/inflight";
            Eventually.Holds(() => !File.ReadAllText(inFlight).EndsWith(" 0\n", StringComparison.Ordinal), "a write in flight");
            server.Signal("KILL");

            Assert.Equal(MotleyError.Busy, Assert.Throws<MotleyException>(() => FileDisk.Open(device.Path, DiskAccess.Exclusive)).Error);
            Assert.Equal(1, Tool.Try("flock", "--nonblock", device.Path, "true").ExitCode);
        }
        finally
        {
            Tool.Run("fsfreeze", "--unfreeze", host.Folder.Path);
        }

        server.Finish();
        await Rig.AssertHoldsAsync(data);
    }

    [Fact]
    public async Task Another_pools_disk_at_a_remembered_path_is_left_alone()
    {
        var (disks, theirs) = (Rig.Disks(3), Rig.Disks(2, "theirs"));
        await Rig.MakePoolAsync(theirs, name: "other", seed: 2);
        var data = await Rig.MakePoolAsync(disks);
        File.Move(theirs[0], disks[0], overwrite: true);

        AssertServedWithout(disks[0], "another pool", data);
    }

    [Fact]
    public async Task A_truncated_disk_is_left_alone()
    {
        var disks = Rig.Disks(3);
        var data = await Rig.MakePoolAsync(disks);
        Tool.Run("truncate", "--size=5M", disks[1]);

        AssertServedWithout(disks[1], "has been cut", data);
    }

    [Theory]
    [InlineData("mkfs.ext4 -q -F -E nodiscard $0", "ext4")]
    [InlineData("mkswap --quiet $0", "swap")]
    [InlineData("echo , | sfdisk --quiet --label dos $0", "partition table")]
    public async Task A_disk_that_someone_has_reformatted_is_left_alone(string script, string tenant)
    {
        var disks = Rig.Disks(3);
        var data = await Rig.MakePoolAsync(disks);
        Tool.Run("sh", "-c", $"PATH=$PATH:/sbin; {script}", disks[2]);
        var before = HashOf(disks[2]);

        AssertServedWithout(disks[2], tenant, data);
        Rig.Run("import", "disks", "--force");
        Rig.Run("destroy", "tank");

        Assert.Equal(before, HashOf(disks[2]));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_destroyed_label_is_restored_from_the_other(bool frontFirst)
    {
        var disks = Rig.Disks(2);
        var data = await Rig.MakePoolAsync(disks, "stripe");
        long[] ends = [0, new FileInfo(disks[0]).Length - MiB];

        // The second round can pass only if the first has mended its end.
        foreach (var offsetBytes in frontFirst ? ends : ends.Reverse())
        {
            Overwrite(disks[0], offsetBytes, Noise(MiB, seed: 3));
            var server = Rig.Serve();
            Rig.AssertServes(data);
            Assert.Equal("healthy", Rig.Status().State());
            server.Stop();
        }
    }

    [Theory]
    [InlineData(Label.CurrentVersion + 1, null, "format version")]
    [InlineData(Label.CurrentVersion, "encryption", "encryption")]
    public async Task A_newer_format_is_refused_by_every_command(int version, string? feature, string expected)
    {
        var disks = Rig.Disks(3);
        await Rig.MakePoolAsync(disks);
        await using (var disk = FileDisk.Open(disks[2], DiskAccess.Exclusive))
        {
            var label = await Label.ReadAsync(disk);
            Overwrite(disks[2], 0, new byte[4 * KiB]);
            await (label with { Version = version, RequiredFeatures = feature is null ? [] : [feature] }).RestoreAsync(disk);
        }

        Assert.All(
            ["serve tank --force", "import disks --force", "volume create tank w --size 1M", "destroy tank", "status tank"],
            line => Assert.Matches($"{expected}.*newer Motley", Rig.Refuse(line.Split(' '))));
    }

    [Fact]
    public async Task A_disk_that_was_away_never_serves_its_old_bytes()
    {
        var disks = Rig.Disks(2);
        await Rig.MakePoolAsync(disks, "mirror");
        var newer = WriteWhileAway(disks[0]);
        Assert.Equal("stale", Rig.Status().Disk(disks[0]).State());

        var server = Rig.Serve();
        Rig.AssertServes(newer);
        Eventually.Holds(() => Rig.Status().State() == "healthy", "the disk to catch up");
        server.Stop();

        File.Delete(disks[1]);
        await Rig.AssertHoldsAsync(newer);
    }

    [Theory]
    [InlineData("serve")]
    [InlineData("import")]
    public async Task A_disk_that_was_away_is_not_used_alone_and_each_commands_advice_is_true(string forcedBy)
    {
        var disks = Rig.Disks(2);
        var older = await Rig.MakePoolAsync(disks, "mirror");
        WriteWhileAway(disks[0]);
        File.Delete(disks[1]);

        Assert.Matches("out of date.*add --force", Rig.Refuse("serve", "tank"));
        Assert.All(
            [Rig.Refuse("volume", "resize", "tank", "v", "--size", "1M", "--force"), Rig.Run("status", "tank")],
            advice => Assert.Matches("out of date.*motley import --force --pool tank", advice));

        if (forcedBy == "serve")
        {
            Rig.Serve("--force").Stop();
        }
        else
        {
            Rig.Run("import", "--force", "--pool", "tank", "disks");
        }

        await Rig.AssertHoldsAsync(older);
    }

    private byte[] WriteWhileAway(string disk)
    {
        var data = Noise(4 * MiB, seed: 2);
        File.Move(disk, Rig.Folder["away"]);
        var server = Rig.Serve();
        Rig.Upload(data);
        server.Stop();
        File.Move(Rig.Folder["away"], disk);
        return data;
    }

    private void AssertServedWithout(string disk, string reason, byte[] data)
    {
        var before = HashOf(disk);
        Assert.Contains(reason, (string)Rig.Status().Disk(disk)["problem"]);

        var server = Rig.Serve();
        Rig.AssertServes(data);
        Rig.Upload(Noise(data.Length, seed: 5));
        Rig.AssertServes(Noise(data.Length, seed: 5));
        var status = Rig.Status();
        server.Stop();

        Assert.Equal("degraded", status.State());
        Assert.Contains(reason, (string)status.Disk(disk)["problem"]);
        Assert.Equal(before, HashOf(disk));
    }
}
