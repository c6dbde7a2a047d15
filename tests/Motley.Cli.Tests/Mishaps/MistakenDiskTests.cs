namespace Motley.Cli.Tests.Mishaps;

/// <summary>Things that look like a disk for the pool, and must be left alone.</summary>
public class MistakenDiskTests : RigTest
{
    [Fact]
    public async Task Backups_beside_missing_disks_are_used_only_when_imported()
    {
        var disks = Rig.Disks(2);
        var data = await Rig.MakePoolAsync(disks, "mirror");
        Array.ForEach(disks, disk => File.Copy(disk, $"{disk}.bak"));
        var before = Array.ConvertAll(disks, disk => HashOf($"{disk}.bak"));
        var server = Rig.Serve();

        File.Delete(disks[0]);
        Eventually.Holds(() => Rig.Run("status", "tank").Contains("d0.bak seems to be a copy"), "the server to find the copy");
        server.Stop();
        File.Delete(disks[1]);
        Assert.Contains("d1.bak seems to be a copy", Rig.Fail(1, "serve", "tank"));

        Assert.Equal(before, Array.ConvertAll(disks, disk => HashOf($"{disk}.bak")));
        Rig.Run("import", Rig.DiskFolder);
        await Rig.AssertHoldsAsync(data);
    }

    [Fact]
    public async Task A_pool_does_not_take_its_own_volume_for_a_disk()
    {
        using var attachments = new Attachments(Rig);
        var disks = Rig.Disks(3);
        await Rig.MakePoolAsync(disks);
        Rig.Run("volume", "create", "tank", "w", "--size", "40M");
        Rig.Serve();
        var device = Rig.Run("attach", "tank", "w").Trim();

        foreach (var disk in new[] { device, Rig.Uri("w") })
        {
            Assert.Contains("of this very pool", Rig.Fail(1, "disk", "add", "tank", disk, "--force"));
            Assert.Contains("of this very pool", Rig.Fail(1, "disk", "replace", "tank", disks[0], disk));
        }

        Assert.Contains("motley detach tank w", Rig.Fail(1, "volume", "delete", "tank", "w", "--yes"));
    }

    [Fact]
    public async Task A_disk_far_larger_than_the_pool_can_track_is_said_to_be_used_in_part()
    {
        await Rig.MakePoolAsync(Rig.Disks(2));

        Assert.Contains("can be used only up to", Rig.Run("plan", "tank", "--add", "2TB"));
        Assert.Contains("Give its size", Rig.Fail(2, "plan", "tank", "--add", Rig.Disk("huge", 1L << 40)));
        Assert.Equal("", Rig.Start("disk", "add", "tank", Rig.Disk("fair", 100 * MiB)).Finish().Errors);
        Assert.Contains("can be used only up to", Rig.Start("disk", "add", "tank", "disks/huge").Finish().Errors);
        Assert.Contains("Replace or remove those", Rig.Fail(1, "disk", "add", "tank", Rig.Disk("more", 1L << 30)));
    }
}
