using Microsoft.Extensions.Time.Testing;
using Motley.Cli.Control;
using Motley.Cli.Web;

namespace Motley.Cli.Tests.Web;

public class SnapshotsTests
{
    [Theory]
    [InlineData(1, 1000)]
    [InlineData(200, 4000)]
    [InlineData(5000, 30_000)]
    public async Task Visitors_share_a_report_for_longer_the_more_it_costs(int costMs, int lifeMs)
    {
        var clock = new FakeTimeProvider();
        var snapshots = new ReportCache(DescribeAsync, clock);
        await snapshots.LatestAsync();
        clock.Advance(TimeSpan.FromSeconds(1));
        var report = await snapshots.LatestAsync();

        clock.Advance(TimeSpan.FromMilliseconds(lifeMs - 1));
        Assert.Same(report, await snapshots.LatestAsync());
        clock.Advance(TimeSpan.FromMilliseconds(1));
        Assert.NotSame(report, await snapshots.LatestAsync());

        Task<Report> DescribeAsync()
        {
            clock.Advance(TimeSpan.FromMilliseconds(costMs));
            return Task.FromResult(new Report(new PoolStatus { Name = "tank" }));
        }
    }
}
