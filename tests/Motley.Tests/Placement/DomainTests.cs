using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Placement;

public class DomainTests
{
    [Theory]
    [InlineData("mirror")]
    [InlineData("parity1")]
    [InlineData("2+2")]
    [InlineData("evenodd")]
    [InlineData("rm2")]
    [InlineData("osm")]
    public void A_volume_survives_whole_domains_before_and_after_a_rebuild_without_one(string scheme)
    {
        var rig = InDomains(4, disks: 9);
        var bytes = rig.CreateFull("data", 12 * Mebibyte, scheme);
        AssertApart(rig);

        Array.ForEach([0, 4, 8], rig.TakeOut);
        Assert.Equal(bytes, rig.Read("data"));
        rig.Rebuild();
        Assert.Equal(Health.Healthy, rig.Status.State);
        AssertApart(rig);

        rig.Reopen(0, 4, 8, 1, 5);
        Assert.Equal(bytes, rig.Read("data"));
    }

    [Fact]
    public void Parity_holds_all_but_the_largest_domain_and_a_stripe_holds_everything()
    {
        var room = InDomains(3, disks: 7).Status.AvailableBytes;

        Assert.Equal(room["stripe"] / 7 * 4, room["parity1"]);
        Assert.Equal(0, room["parity3"]);
    }

    [Fact]
    public void Too_few_domains_are_named_as_the_reason() => Assert.Contains(
        "3 failure domains", Fails(MotleyError.Refused, () => InDomains(2, disks: 6).Create("data", Mebibyte, "parity2")).Message);

    [Fact]
    public void Groups_made_before_the_domains_are_reported_and_can_still_be_rebuilt()
    {
        var rig = new Rig(6);
        var bytes = rig.CreateFull("data", 12 * Mebibyte, "3+1");
        rig.SetDomains(2);
        rig.Reopen();
        Assert.Equal((1, 0), (rig.Status.Volumes[0].FailuresTolerated, rig.Status.Volumes[0].DomainFailuresTolerated));

        rig.StartReplacing(0);
        rig.CatchUp();
        Assert.Equal((Health.Healthy, "host0"), (rig.Status.State, rig.StatusOf(6).Domain));
        Assert.Equal(bytes, rig.Read("data"));
    }

    private static Rig InDomains(int domains, int disks)
    {
        var rig = new Rig(disks);
        rig.SetDomains(domains);
        return rig;
    }

    private static void AssertApart(Rig rig)
    {
        Assert.All(rig.Volume("data").Groups, group => Assert.Distinct(group.Slabs.Select(slab => slab.Disk.Record.Domain)));
        Assert.Equal(rig.Volume("data").Scheme.FailuresTolerated, rig.Status.Volumes[0].DomainFailuresTolerated);
    }
}
