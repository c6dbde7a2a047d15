using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Jobs;

public class RemovalTests(ITestOutputHelper output)
{
    [Theory]
    [InlineData("mirror", 4, 80)]
    [InlineData("2+1", 5, 140)]
    [InlineData("4+2", 8, 240)]
    public void Removing_a_disk_writes_little_more_than_it_held(string scheme, int disks, int volumeMiB)
    {
        var rig = new Rig(disks, 64 * Mebibyte);
        var bytes = rig.CreateFull("data", volumeMiB * Mebibyte, scheme);
        var (held, before) = (rig.StatusOf(1).UsedBytes, rig.BlocksWritten);

        rig.Remove(1);

        output.WriteLine($"Written: {(double)(rig.BlocksWritten - before) * Block / held:F3} of what it held.");
        Assert.InRange((double)(rig.BlocksWritten - before) * Block / held, 0.9, 1.1);
        Assert.Equal((Health.Healthy, disks - 1), (rig.Status.State, rig.Status.Disks.Count));
        rig.Reopen(0, 1);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Theory]
    [InlineData("parity1")]
    [InlineData("stripe")]
    [InlineData("osm")]
    [InlineData("evenodd")]
    public void Groups_across_all_the_disks_become_narrower_and_stay_protected_meanwhile(string scheme)
    {
        var rig = new Rig(4);
        var bytes = rig.CreateFull("data", 16 * Mebibyte, scheme);
        rig.Limit(4 * Mebibyte);

        rig.Run(() => rig.Engine.DiskAdmin.RemoveAsync(rig.Member(2)));
        rig.WaitUntilDone(0.4);
        Assert.Equal((Health.Healthy, JobKind.Remove), (rig.Status.State, rig.Status.Jobs[0].Kind));
        Assert.Contains("may need its free space", Fails(MotleyError.Refused, () => rig.Create("more", null, "stripe")).Message);
        rig.CatchUp();

        rig.Reopen(2);
        Assert.Equal(Health.Healthy, rig.Status.State);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Theory]
    [InlineData("mirror", null, "no room for")]
    [InlineData("parity1", null, "no room for")]
    [InlineData("2+2", 1L << 20, "volume convert")]
    public void A_removal_whose_result_would_not_fit_is_refused_before_anything_is_written(string scheme, long? sizeBytes, string reason)
    {
        var rig = new Rig(4);
        rig.Create("data", sizeBytes, scheme);
        var before = rig.BlocksWritten;

        Assert.Contains(reason, Assert.Throws<MotleyException>(() => rig.Remove(0)).Message);
        Assert.Equal(before, rig.BlocksWritten);
    }

    [Fact]
    public void A_missing_disk_is_rebuilt_and_forgotten_unless_a_volume_needs_it()
    {
        var rig = new Rig(4);
        var bytes = rig.CreateFull("data", 8 * Mebibyte, "mirror");
        rig.CreateFull("scratch", 8 * Mebibyte, "stripe");
        rig.Reopen(3);
        Assert.Contains("'scratch' has lost", Fails(MotleyError.Refused, () => rig.Remove(3)).Message);

        rig.Delete("scratch");
        rig.Remove(3);

        Assert.Equal((Health.Healthy, 3), (rig.Status.State, rig.Status.Disks.Count));
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void A_removal_that_only_a_conversion_stands_in_the_way_of_is_told_to_wait()
    {
        var rig = new Rig(5, 100 * Mebibyte);
        rig.CreateFull("data", 60 * Mebibyte, "evenodd");
        rig.Limit(Mebibyte);
        rig.Run(() => rig.Engine.Admin.ConvertAsync("data", Scheme.Rm2));

        Assert.Contains("is being converted", Fails(MotleyError.Refused, () => rig.Remove(0)).Message);
        rig.CatchUp();
        rig.Remove(0);
        Assert.Equal(4, rig.Status.Disks.Count);
    }

    [Fact]
    public void A_disk_that_leaves_counts_as_departing_until_its_labels_are_erased()
    {
        var rig = new Rig(3);
        rig.CreateFull("data", Mebibyte, "mirror");
        var (disk, unlisted) = (rig.Member(0), 0);
        rig.Tick = () =>
        {
            unlisted += rig.Engine.Store.Metadata.Disks.Contains(disk) ? 0 : 1;
            Assert.Contains(disk, rig.Engine.Store.Metadata.Disks.Concat(rig.Engine.JobScheduler.Departing));
        };

        rig.Remove(0);

        Assert.True(unlisted > 0 && !disk.InService);
    }
}
