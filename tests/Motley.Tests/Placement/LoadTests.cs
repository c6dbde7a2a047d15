using Motley.Metadata;
using Motley.Placement;
using Motley.Tests.Fixtures;
using static Motley.Tests.Fixtures.Rig;

namespace Motley.Tests.Placement;

public class LoadTests
{
    [Theory]
    [InlineData("stripe", 1)]
    [InlineData("mirror", 2)]
    [InlineData("mirror3", 3)]
    [InlineData("4+1", 4)]
    [InlineData("6+2", 6)]
    public void A_small_write_costs_what_its_scheme_does(string scheme, int accesses) =>
        Assert.Equal(accesses, DiskLoads.AccessesOf(Scheme.Parse(scheme).Layouts.Last(), new Demand(0, 1)));

    [Theory]
    [InlineData("mirror")]
    [InlineData("parity1")]
    [InlineData("stripe")]
    public void A_busy_volume_goes_to_the_fast_disks_and_a_balance_leaves_it_there(string scheme)
    {
        var rig = TwoFastAndFourSlow();

        Create(rig, "busy", 20 * Mebibyte, scheme, rate: 3000);
        rig.Balance();

        Assert.InRange(DiskLoads.Expected(rig.Engine.Store.Metadata).Highest, 0.1, 0.6);
        Assert.InRange(rig.Status.Disks.Take(2).Sum(disk => disk.UsedBytes), 0.9 * rig.Status.Disks.Sum(disk => disk.UsedBytes), 1e9);
    }

    [Fact]
    public void A_light_load_costs_no_capacity()
    {
        var (plain, hinted) = (TwoFastAndFourSlow(), TwoFastAndFourSlow());

        plain.Create("calm", 100 * Mebibyte, "parity1");
        Create(hinted, "calm", 100 * Mebibyte, "parity1", rate: 10);

        Assert.Equal(plain.Status.AvailableBytes, hinted.Status.AvailableBytes);
    }

    [Theory]
    [InlineData("mirror")]
    [InlineData("parity2")]
    public void No_load_makes_stated_space_unreal(string scheme)
    {
        var rig = TwoFastAndFourSlow();
        var most = rig.Status.AvailableBytes[scheme];

        Create(rig, "busy", most, scheme, rate: 100_000);

        Assert.Equal(most, rig.Status.Volumes[0].SizeBytes);
    }

    [Fact]
    public void Loads_and_speeds_survive_a_restart()
    {
        var rig = TwoFastAndFourSlow();
        Create(rig, "busy", 20 * Mebibyte, "mirror", rate: 3000);
        var probed = rig.Member(0).Record.ProbedIops;

        rig.Reopen();
        Assert.Equal((3000, 10_000), (rig.Volume("busy").Demand.Total, rig.Member(0).Iops));
        rig.Run(() => rig.Engine.DiskAdmin.SetIopsAsync(rig.Member(0), null));

        Assert.InRange(probed, 1, 50_000);
        Assert.Equal(probed, rig.Member(0).Iops);
    }

    [Fact]
    public void A_longer_life_takes_no_less_redundancy_and_one_out_of_reach_is_refused()
    {
        var metadata = new Rig(8).Engine.Store.Metadata;

        var tolerances = Enumerable.Range(0, 14).Select(power => SchemeSelector.Choose(metadata, Math.Pow(10, power)).FailuresTolerated);

        Assert.Equal(tolerances.Order(), tolerances);
        Assert.Equal([0, 1, 2, 3, 4], tolerances.Distinct());
        Assert.Contains("The best is", Fails(MotleyError.Refused, () => SchemeSelector.Choose(metadata, 1e40)).Message);
    }

    [Fact]
    public void A_stripe_has_each_disk_in_its_share_of_the_lines()
    {
        var lines = AdaptRaidPattern.Of([40, 40, 20, 13], linesInPattern: 10, firstLine: 0).ToList();

        Assert.Equal([10, 10, 5, 3], lines.Take(10).SelectMany(line => line).CountBy(disk => disk).Select(disk => disk.Value));
        Assert.Equal([40, 40, 20, 13], lines.SelectMany(line => line).CountBy(disk => disk).Select(disk => disk.Value));
    }

    private static Rig TwoFastAndFourSlow()
    {
        var rig = new Rig(6, 64 * Mebibyte);
        foreach (var disk in rig.Engine.Store.Metadata.Disks)
        {
            rig.Run(() => rig.Engine.DiskAdmin.SetIopsAsync(disk, disk.Index < 2 ? 10_000 : 100));
        }

        return rig;
    }

    private static void Create(Rig rig, string name, long sizeBytes, string scheme, double rate) =>
        rig.Run(() => rig.Engine.Admin.CreateAsync(name, sizeBytes, Scheme.Parse(scheme), isThin: false, demand: Demand.Of(rate, 0.75)));
}
