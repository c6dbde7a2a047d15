using Motley.Layouts;
using Motley.Models.Costs;

namespace Motley.Models.Tests.Costs;

public class OperationCostTests
{
    [Theory]
    [InlineData(7)]
    [InlineData(19)]
    public void Counting_the_plans_of_RAID5_gives_Han_s_table_2_1(int n)
    {
        var (healthy, degraded) =
            (OperationCost.Of(ReedSolomonLayout.Of(n - 1, 1), 0), OperationCost.Of(ReedSolomonLayout.Of(n - 1, 1), 1));

        AssertClose(new Accesses(1, 0, 0), healthy.Read);
        AssertClose(new Accesses(0, 0, 2), healthy.Write);
        AssertClose(new Accesses(2.0 * (n - 1) / n, 0, 0), degraded.Read);
        AssertClose(new Accesses((n - 2.0) / n, 2.0 / n, 2.0 * (n - 2) / n), degraded.Write);
        Assert.Equal(1.0 / n, degraded.ReadWays[n - 1], tolerance: 1e-9);
    }

    [Fact]
    public void A_mirror_writes_each_copy_that_it_has_and_reads_one()
    {
        var cost = OperationCost.Of(ReedSolomonLayout.Of(1, 2), 1);

        AssertClose(new Accesses(1, 0, 0), cost.Read);
        AssertClose(new Accesses(0, 2, 0), cost.Write);
    }

    [Fact]
    public void A_sample_stands_in_when_there_are_too_many_ways_to_fail() =>
        Assert.Equal(4.0 / 24, OperationCost.Of(ReedSolomonLayout.Of(20, 4), 4).ReadWays[20], tolerance: 0.005);

    private static void AssertClose(Accesses expected, Accesses actual) => Assert.Equal(
        [expected.Reads, expected.Writes, expected.Rewrites],
        [actual.Reads, actual.Writes, actual.Rewrites],
        (a, b) => Math.Abs(a - b) < 1e-9);
}
