using Motley.Models.Costs;
using Motley.Models.Drives;

namespace Motley.Models.Tests.Costs;

/// <summary>The drive is that of table 4.1 of Yu's thesis on the SR-Array.</summary>
public class SrFormulasTests
{
    private static readonly SrFormulas Yu = new(SeekMs: 9.2, TurnMs: 6, OverheadMs: 2.7, WriteMs: 0.7);

    [Theory]
    [InlineData(1, 1, 8.77)]
    [InlineData(6, 1, 6.21)]
    [InlineData(3, 2, 5.22)]
    [InlineData(2, 3, 5.23)]
    [InlineData(1, 6, 6.27)]
    public void One_read_at_a_time_gives_equation_2_19(int ways, int copies, double ms) =>
        Assert.Equal(ms, Yu.LatencyMs(ways, copies, new SrLoad()), 0.005);

    [Fact]
    public void Copies_cost_a_foreground_write_what_they_gain_a_read_and_a_delayed_write_nothing()
    {
        var (half, delayed) = (new SrLoad { ReadShare = 0.5 }, new SrLoad { ReadShare = 0, DelayedShare = 1 });

        Assert.All([2, 3, 6], copies => Assert.Equal(Yu.LatencyMs(2, 1, half), Yu.LatencyMs(2, copies, half), 1e-9));
        Assert.Equal(Yu.LatencyMs(2, 3, new SrLoad()) + 0.7, Yu.LatencyMs(2, 3, delayed), 1e-9);
    }

    [Fact]
    public void A_queue_shortens_the_seeks_and_keeps_more_disks_busy()
    {
        Assert.Equal((9.2 / 7.125) + 3 + 2.7, Yu.LatencyMs(1, 1, new SrLoad { Depth = 4 }), 1e-9);
        Assert.Equal(1000 / 5.222, Yu.PerSecond(3, 2, new SrLoad()), 0.1);
        Assert.Equal(6 * 1000 / (1.5 + 2.7), Yu.PerSecond(3, 2, new SrLoad { Depth = 60_000 }), 0.1);
    }

    /// <summary>Equation 2.26 has 3x2 overtake 6x1 at 67% reads.</summary>
    [Theory]
    [InlineData(1, 1, 1, 3, 2)]
    [InlineData(0.68, 1, 1, 3, 2)]
    [InlineData(0.66, 1, 1, 6, 1)]
    [InlineData(1, 4.14, 1, 1, 6)]
    [InlineData(1, 4.14, 1.5, 2, 3)]
    [InlineData(1, 1, 6.5, 6, 1)]
    public void The_best_shape_follows_the_load_and_the_room(double reads, double locality, double leastWays, int ways, int copies) =>
        Assert.Equal((ways, copies), Yu.BestShape(6, new SrLoad { ReadShare = reads, Locality = locality }, leastWays));

    [Fact]
    public void No_shape_has_more_copies_than_can_be_built() => Assert.Equal((10, 6), Yu.BestShape(60, new SrLoad { Locality = 100 }));

    [Fact]
    public void A_drive_with_a_straight_seek_curve_gives_back_its_line()
    {
        var fitted = SrFormulas.Of((HardDiskProfile)BuiltInDrives.Find("seagate-st39133lwv"));

        Assert.All(
            [(Yu.SeekMs, fitted.SeekMs), (Yu.TurnMs, fitted.TurnMs), (Yu.OverheadMs, fitted.OverheadMs), (Yu.WriteMs, fitted.WriteMs)],
            pair => Assert.Equal(pair.Item1, pair.Item2, 0.01));
    }
}
