using Motley.Simulation.Measuring;

namespace Motley.Simulation.Tests.Measuring;

public class DistributionTests
{
    [Fact]
    public void Percentiles_are_within_half_a_percent_over_many_orders_of_magnitude()
    {
        var (random, distribution) = (new Random(1), new Distribution());
        var times = Enumerable.Range(0, 10_000).Select(_ => Math.Pow(10, (8 * random.NextDouble()) - 2)).ToList();
        times.ForEach(distribution.Add);
        times.Sort();

        var summary = distribution.Describe();

        Assert.Equal((times.Count, times[^1]), (summary.Count, summary.Max));
        Assert.Equal(1, summary.Mean / times.Average(), tolerance: 1e-9);
        Assert.All(
            [(summary.P50, 4999), (summary.P90, 8999), (summary.P95, 9499), (summary.P99, 9899)],
            pair => Assert.Equal(1, pair.Item1 / times[pair.Item2], tolerance: 0.005));
    }

    [Fact]
    public void Requests_that_take_no_time_show_as_zero_and_too_few_give_no_interval()
    {
        var distribution = new Distribution();
        Array.ForEach([0.0, 0, 0, 5], distribution.Add);

        var summary = distribution.Describe();

        Assert.Equal((0, 5, null), (summary.P50, summary.P99, summary.Margin));
    }
}
