using Motley.Models.Reliability;
using Motley.Models.Tests.Fixtures;

namespace Motley.Models.Tests.Reliability;

public class DataLossTests
{
    private static readonly DataLoss Raid5 = new() { Disks = 10, FailuresTolerated = 1, MttfHours = 1e6, RebuildHours = 10 };

    [Fact]
    public void One_parity_gives_the_exact_closed_form() => Close.To(((19 * 1e-6) + 0.1) / (10 * 9 * 1e-12), Raid5.MeanHours, 1e-12);

    [Fact]
    public void Several_sets_give_the_formula_of_Holland_Gibson_and_Siewiorek() =>
        Close.To(1e12 / (4 * 10 * 9 * 10), (Raid5 with { Sets = 4 }).MeanHours, 1e-3);

    [Theory]
    [InlineData(2)]
    [InlineData(8)]
    public void A_high_tolerance_loses_no_digits(int tolerance)
    {
        var set = Raid5 with { FailuresTolerated = tolerance };
        var leadingTerm = Enumerable.Range(0, tolerance + 1).Aggregate(10.0, (hours, down) => hours * 1e6 / 10 / (10 - down));
        Close.To(leadingTerm, set.MeanHours, 1e-3);
        Close.To(87_600 / leadingTerm, set.ChanceWithin(87_600), 1e-3);
    }

    [Fact]
    public void A_rebuild_that_is_sure_to_meet_an_unreadable_sector_leaves_one_parity_fewer()
    {
        var doomed = Raid5 with { FailuresTolerated = 2, UnreadablePerBit = 1e-9, CriticalReadBytes = 1e13 };
        Close.To(Raid5.MeanHours, doomed.MeanHours, 1e-12);
        Assert.Equal(1, doomed.ChanceWithin(1e15));
    }

    [Theory]
    [InlineData(0, 0)]
    [InlineData(1, 0)]
    [InlineData(1, 1e-14)]
    [InlineData(3, 1e-14)]
    public void The_mean_is_that_of_simulated_lives(int tolerance, double perBit)
    {
        var set = Raid5 with { FailuresTolerated = tolerance, MttfHours = 200, UnreadablePerBit = perBit, CriticalReadBytes = 5e12 };
        Close.To(Lives(set).Average(), set.MeanHours, 0.02);
    }

    [Fact]
    public void The_chance_of_loss_is_that_of_simulated_lives()
    {
        var set = Raid5 with { MttfHours = 3000 };
        Close.To(Lives(set).Average(hours => hours <= 10_000 ? 1 : 0), set.ChanceWithin(10_000), 0.02);
    }

    [Fact]
    public void No_set_survives_the_loss_of_all_its_disks() =>
        Assert.Throws<ArgumentOutOfRangeException>(() => (Raid5 with { FailuresTolerated = 10 }).MeanHours);

    private static IEnumerable<double> Lives(DataLoss set)
    {
        var random = new Random(1);
        return Enumerable.Range(0, 30_000).Select(_ => Life(set, random));
    }

    private static double Life(DataLoss set, Random random)
    {
        var (hours, down) = (0.0, 0);
        while (true)
        {
            var toFailure = random.Exponential(set.MttfHours / (set.Disks - down));
            var toRebuilt = down == 0 ? double.PositiveInfinity : random.Exponential(set.RebuildHours);
            hours += Math.Min(toFailure, toRebuilt);
            down += toFailure < toRebuilt ? 1 : -1;
            var isCritical = toFailure < toRebuilt && down == set.FailuresTolerated;
            if (down > set.FailuresTolerated || (isCritical && random.Exponential(1 / set.UnreadablePerBit) < 8 * set.CriticalReadBytes))
            {
                return hours;
            }
        }
    }
}
