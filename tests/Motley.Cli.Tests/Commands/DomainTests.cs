namespace Motley.Cli.Tests.Commands;

public class DomainTests : RigTest
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Domains_are_set_cleared_given_to_new_disks_and_handed_on_to_replacements(bool isServed)
    {
        var disks = Rig.Disks(7);
        await Rig.MakePoolAsync(disks[..2], "mirror");
        var server = isServed ? Rig.Serve() : null;

        Rig.Run("disk", "set", "tank", "d0", "--domain", "left");
        Rig.Run("disk", "add", "tank", disks[2], disks[3], "--domain", "right");
        Assert.Equal(["left", null, "right", "right"], Rig.Status().Each("disks", "domain"));
        Assert.Matches(@"DOMAIN +DISK\s+online .* left +\S+d0", Rig.Run("status", "tank"));

        Rig.Run("disk", "replace", "tank", "d0", disks[4]);
        Rig.Run("disk", "replace", "tank", "d1", disks[5], "--domain", "top");
        Rig.Run("disk", "replace", "tank", "d2", disks[6], "--no-domain");
        Rig.Run("disk", "set", "tank", "d3", "--no-domain");
        server?.Stop();
        Assert.Equal([null, "left", "top", null], Rig.Status().Each("disks", "domain"));
    }

    [Fact]
    public async Task Status_warns_of_a_volume_that_one_domain_would_take_with_it_until_it_is_spread()
    {
        var disks = Rig.Disks(3);
        var data = await Rig.MakePoolAsync(disks[..2], "mirror");
        Assert.Contains("counts as losing one disk", Rig.Run("disk", "set", "tank", "d0", "--domain", "shelf"));

        var story = Rig.Run("disk", "set", "tank", "d1", "--domain", "shelf");
        Assert.Contains("Volume v would not survive the loss of a whole failure domain.", story);
        Assert.Contains("motley balance tank", story);
        var volume = Rig.Status().Volume();
        Assert.Equal((1, 0), ((int)volume["failuresTolerated"], (int)volume["domainFailuresTolerated"]));

        Assert.Contains("counts as losing one disk", Rig.Run("disk", "replace", "tank", "d1", disks[2], "--domain", "other"));
        Assert.Equal(1, (int)Rig.Status().Volume()["domainFailuresTolerated"]);
        Array.ForEach(disks[..2], File.Delete);
        await Rig.AssertHoldsAsync(data);
    }

    [Theory]
    [InlineData("nothing to set")]
    [InlineData("not both", "--domain", "a", "--no-domain")]
    [InlineData("cannot name a failure domain", "--domain", "a b")]
    [InlineData("cannot name a failure domain", "--domain", "")]
    public void A_domain_that_is_missing_or_malformed_is_wrong_usage(string reason, params string[] flags) =>
        Assert.Contains(reason, Rig.Fail(2, ["disk", "set", "tank", "d0", .. flags]));
}
