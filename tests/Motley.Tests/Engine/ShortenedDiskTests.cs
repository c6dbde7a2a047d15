using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Engine;

/// <summary>Disks come back smaller than they were, as when firmware hides their ends.</summary>
public class ShortenedDiskTests
{
    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_full_pool_goes_on_whole_when_two_of_four_disks_lose_2113_sectors(bool isUpgraded)
    {
        var rig = FormatRig.Make(4, isUpgraded);
        rig.Create("data", null, "parity1");
        var end = rig.Volume("data").SizeBytes - Mebibyte;
        var bytes = rig.WriteAndFlush("data", end, rig.Random.Bytes(Mebibyte));
        rig.CutPower();
        Shorten(rig, 2113 * 512, 1, 2);

        rig.Open();

        Assert.Equal(bytes, rig.Read("data", end));
        bytes = rig.WriteAndFlush("data", end, rig.Random.Bytes(Mebibyte));
        rig.Scrub();
        Assert.Equal((Health.Healthy, 0), (rig.Status.State, rig.Engine.Store.Metadata.Errors));
        Assert.Contains(rig.Status.Events, what => what.Text.Contains("shorter than it was"));
        rig.Reopen(without: 0);
        Assert.Equal(bytes, rig.Read("data", end));
    }

    [Fact]
    public void Free_slabs_that_are_cut_off_are_not_given_out_until_the_disk_is_whole_again()
    {
        var rig = new Rig(2, 64 * Mebibyte);
        var bytes = rig.CreateFull("data", Mebibyte, "mirror");
        var room = rig.Status.AvailableBytes["mirror"];
        rig.Close();
        Shorten(rig, 32 * Mebibyte, 1);

        rig.Open();
        rig.Create("rest", null, "mirror");
        rig.WriteAndFlush("rest", rig.Volume("rest").SizeBytes - Block, bytes[..Block]);
        Assert.Equal(Health.Healthy, rig.Status.State);

        rig.Delete("rest");
        rig.Close();
        Shorten(rig, -32 * Mebibyte, 1);
        rig.Open();
        rig.Balance();
        Assert.Equal(room, rig.Status.AvailableBytes["mirror"]);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Theory]
    [InlineData(1, Health.Degraded)]
    [InlineData(2, Health.Failed)]
    public void A_read_only_pool_reads_what_is_left_of_disks_that_have_lost_data_and_says_so(int disks, Health health)
    {
        var rig = new Rig(3, 64 * Mebibyte);
        rig.Create("data", null, "parity1");
        var bytes = rig.WriteAndFlush("data", 0, rig.Random.Bytes(Mebibyte));
        rig.Close();
        Shorten(rig, 16 * Mebibyte, [.. Enumerable.Range(0, disks)]);
        rig.Host.IsReadOnly = true;

        rig.Open();

        Assert.Equal((health, 0), (rig.Status.Volumes[0].State, rig.Status.Volumes[0].FailuresTolerated));
        Assert.Contains("has been cut", rig.Status.Disks[0].Problem);
        Assert.Equal(bytes, rig.Read("data", 0, Mebibyte));
    }

    private static void Shorten(Rig rig, long bytes, params int[] disks) =>
    Array.ForEach(disks, disk => rig.Media[disk].SizeBytes = (rig.Media[disk].SizeBytes - bytes) / Block * Block);
}
