using Motley.Devices;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Jobs;

public class RebuildTests
{
    [Theory]
    [InlineData("mirror", 4)]
    [InlineData("2+1", 5)]
    [InlineData("4+2", 9)]
    [InlineData("4+2", 6)]
    [InlineData("parity1", 4)]
    [InlineData("parity3", 8)]
    public void After_a_rebuild_as_many_disks_can_be_lost_again(string scheme, int disks)
    {
        var (rig, tolerance) = (new Rig(disks), Scheme.Parse(scheme).FailuresTolerated);
        var bytes = rig.CreateFull("data", 9 * Mebibyte, scheme);
        rig.Reopen([.. Enumerable.Range(0, tolerance)]);

        rig.Rebuild();

        Assert.Equal((Health.Healthy, tolerance), (rig.Status.State, rig.Status.Volumes[0].FailuresTolerated));
        Assert.All(rig.Status.Disks.Take(tolerance), disk => Assert.Equal((true, 0), (disk.IsRetired, disk.UsedBytes)));
        rig.CutPower();
        rig.Open([.. Enumerable.Range(0, 2 * tolerance)]);
        Assert.Equal(bytes, rig.Read("data"));
        Assert.All(rig.Status.Disks, disk => Assert.Equal(0, disk.ChecksumErrors));
    }

    [Fact]
    public void A_failed_disk_is_rebuilt_at_once_and_a_missing_one_after_the_grace_period()
    {
        var rig = new Rig(5);
        var bytes = rig.CreateFull("data", 8 * Mebibyte, "mirror");
        rig.Disks[0].Breakdown = IoStatus.Failed;
        rig.WriteAndFlush("data", 0, bytes);
        rig.CatchUp();
        Assert.Equal(Health.Healthy, rig.Status.State);

        rig.Disks[1].Breakdown = IoStatus.Gone;
        rig.WriteAndFlush("data", 0, bytes);
        rig.Wait(TimeSpan.FromMinutes(9));
        Assert.Equal((Health.Degraded, DiskState.Missing), (rig.Status.State, rig.StatusOf(1).State));
        Assert.InRange(rig.StatusOf(1).GraceLeft.Value.TotalSeconds, 50, 60);

        rig.Wait(TimeSpan.FromMinutes(2));
        Assert.Equal(Health.Healthy, rig.Status.State);
    }

    [Theory]
    [InlineData("2+1")]
    [InlineData("3+1")]
    public void Only_what_was_written_is_copied(string scheme)
    {
        var rig = new Rig(4, 512 * Mebibyte);
        rig.Create("data", 400 * Mebibyte, scheme);
        rig.WriteAndFlush("data", 0, rig.Random.Bytes(3 * Mebibyte));
        rig.Reopen(without: 0);
        var read = rig.Disks.Sum(disk => disk.BytesRead);

        rig.Rebuild();

        Assert.Equal(Health.Healthy, rig.Status.State);
        Assert.InRange(rig.Disks.Sum(disk => disk.BytesRead) - read, 1, 6 * Mebibyte);
    }

    [Fact]
    public void The_least_protected_groups_go_first()
    {
        var rig = new Rig(8);
        rig.CreateFull("data", 40 * Mebibyte, "2+2");
        rig.Reopen(0, 1);
        rig.Limit(Mebibyte);
        Assert.Equal(0, rig.Status.Volumes[0].FailuresTolerated);

        rig.Run(rig.Engine.DiskAdmin.RebuildAsync);
        rig.WaitUntilDone(0.8);

        Assert.Equal((Health.Rebuilding, 1), (rig.Status.State, rig.Status.Volumes[0].FailuresTolerated));
    }

    [Fact]
    public void A_rebuild_keeps_to_its_limit_stays_paused_across_a_restart_and_resumes_after_a_cut()
    {
        var rig = new Rig(3, 64 * Mebibyte);
        var bytes = rig.CreateFull("data", 48 * Mebibyte, "mirror");
        rig.Reopen(without: 0);
        var held = rig.StatusOf(0).UsedBytes;
        rig.Limit(Mebibyte / 2);
        rig.Run(rig.Engine.DiskAdmin.RebuildAsync);

        rig.Wait(TimeSpan.FromSeconds(20));
        Assert.InRange(rig.Status.Jobs[0].DoneBytes, 8 * Mebibyte, 11 * Mebibyte);
        rig.Pause(JobKind.Rebuild);
        rig.Wait(TimeSpan.FromSeconds(20));
        var left = rig.StatusOf(0).UsedBytes;
        Assert.InRange(held - left, 8 * Mebibyte, 12 * Mebibyte);

        rig.CutPower();
        rig.Open(without: [0]);
        rig.Wait(TimeSpan.FromSeconds(20));
        Assert.Equal((Health.Rebuilding, left), (rig.Status.State, rig.StatusOf(0).UsedBytes));
        rig.Rebuild();
        rig.Reopen(0, 1);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void A_disk_that_returns_catches_up_on_what_changed_and_not_on_its_groups()
    {
        var rig = new Rig(3, 2048L * Mebibyte);
        var bytes = rig.CreateFull("data", 64 * Mebibyte, "parity1");
        rig.Reopen(without: 0);
        for (var offset = 0; offset < bytes.Length; offset += 16 * Mebibyte)
        {
            rig.WriteAndFlush("data", offset, rig.Random.Bytes(Block)).CopyTo(bytes, offset);
        }

        Assert.All(rig.Volume("data").Groups, group => Assert.False(group.StaleMembers.IsEmpty));
        rig.Reopen();
        var (read, written) = (rig.Disks[1].BytesRead, rig.Media[0].Writes);
        rig.CatchUp();

        Assert.InRange(rig.Disks[1].BytesRead - read, 1, 4 * Mebibyte);
        Assert.InRange((rig.Media[0].Writes - written) * Block, 1, 4 * Mebibyte);
        rig.Reopen(without: 1);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void What_a_cut_tears_on_a_stale_disk_during_a_rebuild_is_mended_by_a_mere_catching_up()
    {
        var rig = new Rig(4, 2048L * Mebibyte);
        var bytes = rig.CreateFull("data", 8 * Mebibyte, "mirror3");
        int[] disks = [.. rig.Volume("data").Groups.Single().Slabs.Select(slab => slab.Disk.Index)];
        rig.Reopen(without: disks[0]);
        rig.WriteAndFlush("data", bytes.Length - Block, rig.Random.Bytes(Block)).CopyTo(bytes, bytes.Length - Block);
        rig.Pause(JobKind.Rebuild);
        rig.Limit(Mebibyte);
        rig.Reopen(without: disks[1]);
        rig.Run(() => rig.Engine.DiskAdmin.RemoveAsync(rig.Member(disks[1])));
        rig.Run(rig.Engine.DiskAdmin.RebuildAsync);
        rig.WaitUntilDone(0.3);
        rig.Run(() => rig.Engine.DiskAdmin.SetOnlineAsync(rig.Member(disks[1])));
        Assert.Equal(DiskState.Stale, rig.StatusOf(disks[0]).State);

        rig.CutPower();
        rig.Corrupt(PlaceOn(rig.Volume("data").Groups.Single(), member: 0, row: 0));
        rig.Open();
        rig.CatchUp();

        rig.Reopen(disks[1], disks[2]);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void Without_room_a_rebuild_says_so_and_goes_on_when_a_disk_is_added()
    {
        var rig = new Rig(3);
        rig.Create("data", null, "parity1");
        rig.Reopen(without: 0);

        rig.Rebuild();
        Assert.Equal(Health.Degraded, rig.Status.State);
        Assert.Contains($"MiB of disk {rig.Member(0).Name}", rig.Status.RebuildProblem);
        Assert.All(rig.Volume("data").Groups, group => Assert.Equal(3, group.Layout.Width));

        rig.Run(() => rig.Engine.DiskAdmin.AddAsync([rig.NewDisk()]));
        rig.CatchUp();
        Assert.Equal((Health.Healthy, null), (rig.Status.State, rig.Status.RebuildProblem));
    }

    [Fact]
    public void A_rebuild_that_lacked_room_goes_on_when_a_trim_makes_some()
    {
        var rig = new Rig(3);
        rig.Create("data", 64 * Mebibyte, "parity1", thin: true);
        rig.WriteAndFlush("data", 0, rig.Random.Bytes(36 * Mebibyte));
        rig.Reopen(without: 0);
        rig.Rebuild();
        Assert.NotNull(rig.Status.RebuildProblem);

        rig.Trim("data", 4 * Mebibyte, 28 * Mebibyte);
        rig.Wait(TimeSpan.FromSeconds(20));

        Assert.Equal((Health.Healthy, null), (rig.Status.State, rig.Status.RebuildProblem));
    }

    [Fact]
    public void A_volume_past_its_tolerance_holds_up_no_other_and_comes_back_with_its_disks()
    {
        var rig = new Rig(6);
        var fragile = rig.CreateFull("fragile", 10 * Mebibyte, "parity1");
        var safe = rig.CreateFull("safe", 8 * Mebibyte, "parity2");
        rig.Reopen(0, 1);

        rig.Rebuild();
        Assert.Equal([Health.Failed, Health.Healthy], rig.Status.Volumes.Select(volume => volume.State));
        Assert.Contains("'fragile'", rig.Status.RebuildProblem);
        Assert.Equal(safe, rig.Read("safe"));

        rig.Reopen();
        Assert.Equal(Health.Healthy, rig.Status.State);
        Assert.Equal(fragile, rig.Read("fragile"));
    }

    [Fact]
    public void A_full_host_stops_the_rebuild_for_a_while_and_not_the_clients()
    {
        var rig = new Rig(2);
        var bytes = rig.CreateFull("data", 4 * Mebibyte, "mirror");
        rig.Reopen(without: 0);
        rig.Pause(JobKind.Rebuild);
        rig.Run(() => rig.Engine.DiskAdmin.AddAsync([rig.NewDisk()]));
        var (target, geometry) = (rig.Media[2], rig.Member(2).Geometry);
        var allButSlabs = Enumerable.Range(0, (int)(target.SizeBytes / Block))
            .Where(block => block * Block < geometry.SlabsOffsetBytes || block * Block >= geometry.MetadataOffsetBytes(2));
        allButSlabs.ToList().ForEach(block => target.Write(block, target[block]));

        rig.Disks[^1].IsHostFull = true;
        rig.Rebuild();
        Assert.Contains("is full", rig.Status.RebuildProblem);
        rig.WriteAndFlush("data", 0, bytes);

        rig.Disks[^1].IsHostFull = false;
        rig.Wait(TimeSpan.FromMinutes(2));
        Assert.Equal(Health.Healthy, rig.Status.State);
    }
}
