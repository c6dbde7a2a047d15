using Motley.Models.Drives;
using Motley.Models.Queueing;
using Motley.Models.Tests.Fixtures;

namespace Motley.Models.Tests.Queueing;

public class ServiceTimesTests
{
    private static readonly HardDiskProfile Ibm = (HardDiskProfile)BuiltInDrives.Find("ibm-18es");

    [Fact]
    public void The_formula_gives_Hans_figures_for_the_IBM_18ES()
    {
        Close.To(7.16, ServiceTimes.Of(Ibm).MeanSeekMs, 0.01);
        Close.To(11.54, ServiceTimes.Of(Ibm).Busy(Access.Read, 4096).Mean, 0.01);
    }

    [Fact]
    public void The_model_gives_Hans_figures_for_the_IBM_18ES()
    {
        var (arm, random) = (Ibm.NewModel(false, 0).Arm, new Random(1));
        int AnyCylinder() => arm.Locate(random.Offset(Ibm.SizeBytes, 4096)).Cylinder;
        Close.To(7.16, Enumerable.Range(0, 100_000).Average(_ => Ibm.MoveMs(Math.Abs(AnyCylinder() - AnyCylinder()), false)), 0.01);
        Close.To(11.54, Sampling.ServiceMs(Ibm, Access.Read, 4096, 100_000).Average(), 0.01);
    }

    [Fact]
    public void The_mean_seek_is_that_of_every_pair_of_sectors()
    {
        var disk = Ibm with { CapacityBytes = 400 * 512, Heads = 1, Zones = [new(3, 12, 20), new(15, 24, 13), new(25, 34, 7)] };
        var cylinders = Enumerable.Range(0, 400).Select(sector => disk.GetPlatters().Locate(sector).Cylinder).ToArray();
        var seeks = cylinders.SelectMany(_ => cylinders, (from, to) => from == to ? 0 : disk.Seek.Ms(Math.Abs(to - from)));
        Assert.Equal(seeks.Average(), ServiceTimes.Of(disk).MeanSeekMs, 1e-9);
    }

    [Theory]
    [InlineData("ibm-18es", 4096, 1)]
    [InlineData("ibm-18es", 128 << 10, 1)]
    [InlineData("ibm-18es", 4096, 0.1)]
    [InlineData("ibm-lightning", 24 << 10, 1)]
    [InlineData("quantum-atlas-10k", 1 << 20, 1)]
    [InlineData("toshiba-mg10", 4096, 1)]
    [InlineData("toshiba-mg10", 1 << 20, 0.3)]
    [InlineData("samsung-870-evo", 64 << 10, 1)]
    public void All_three_moments_are_those_of_the_model(string name, int bytes, double shareOfDrive)
    {
        var drive = BuiltInDrives.Find(name);
        var spanBytes = (long)(drive.SizeBytes * shareOfDrive);
        var times = ServiceTimes.Of(drive, spanBytes);
        foreach (var access in Enum.GetValues<Access>())
        {
            var formula = times.Alone(access, bytes);
            var model = Sampling.MomentsOf(Sampling.ServiceMs(drive, access, bytes, 50_000, spanBytes));
            Close.To(model.Mean, formula.Mean, 0.01);
            Close.To(model.Second, formula.Second, 0.02);
            Close.To(model.Third, formula.Third, 0.03);
        }
    }

    [Fact]
    public void An_SSD_is_busy_for_as_long_as_its_greatest_rate_allows()
    {
        var times = ServiceTimes.Of(BuiltInDrives.Find("samsung-870-evo"));
        Close.To(98_000, 1000 / times.Busy(Access.Read, 4096).Mean, 1e-9);
        Close.To(530, 1000 / times.Busy(Access.Write, 1_000_000).Mean, 1e-9);
    }
}
