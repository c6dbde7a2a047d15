using Motley.Models.Queueing;

namespace Motley.Models.Tests.Queueing;

public class MomentsTests
{
    [Fact]
    public void Two_exponential_times_add_up_to_an_Erlang() =>
        Assert.Equal(new Moments(2, 6, 24), new Moments(1, 2, 6) + new Moments(1, 2, 6));

    [Fact]
    public void The_two_halves_of_a_uniform_time_mix_into_the_whole() =>
        Assert.Equal(Moments.Uniform(6), Moments.Mix((5, Moments.Uniform(3)), (5, Moments.Constant(3) + Moments.Uniform(3))));

    [Fact]
    public void An_endless_delay_stays_endless_unless_it_never_happens()
    {
        var endless = Delay.Endless + Moments.Constant(0);
        Assert.All(
            [endless.Percentile95, endless.RoughPercentile95, ForkJoin.Slowest(endless, 2).Mean, ForkJoin.RoughMeanMs(endless, 1)],
            ms => Assert.Equal(double.PositiveInfinity, ms));
        Assert.True(Delay.Mix((1, endless), (1, new(1, 2))).IsEndless);
        Assert.Equal(new Delay(2, 6), Delay.Mix((0, endless), (1, new(1, 2)), (1, new(3, 10))));
    }
}
