using Motley.Cli.Watching;

namespace Motley.Cli.Tests.Snapshots;

public class RetentionRuleTests
{
    private static readonly DateTimeOffset Monday = new(2026, 11, 30, 0, 0, 0, TimeSpan.Zero);

    [Fact]
    public void A_name_has_the_time_in_UTC() =>
        Assert.Equal("auto-2026-12-25-0300", RetentionRule.NameAt(new(2026, 12, 25, 5, 0, 59, TimeSpan.FromHours(2))));

    [Theory]
    [InlineData(1, 1, 0, 0, 0.0, 0.9, false)]
    [InlineData(1, 1, 0, 0, 0.9, 1.0, true)]
    [InlineData(0, 1, 1, 0, 0.0, 23.9, false)]
    [InlineData(0, 1, 1, 0, 23.9, 24.0, true)]
    [InlineData(0, 0, 1, 1, -0.1, 0.0, true)]
    [InlineData(0, 0, 1, 1, 0.0, 167.9, false)]
    [InlineData(0, 0, 0, 1, -600.0, 23.9, false)]
    [InlineData(0, 0, 0, 1, 23.9, 24.0, true)]
    [InlineData(0, 0, 0, 0, 0.0, 9000.0, false)]
    public void One_is_due_when_the_finest_period_has_none(
        int hourly, int daily, int weekly, int monthly, double last, double now, bool due) =>
        Assert.Equal(due, new RetentionRule(new(hourly, daily, weekly, monthly)).IsDue([Monday.AddHours(last)], Monday.AddHours(now)));

    [Fact]
    public void Pruning_as_they_come_leaves_the_newest_of_each_period()
    {
        var (rule, kept) = (new RetentionRule(new(Hourly: 2, Daily: 2, Weekly: 2, Monthly: 2)), new List<int>());

        foreach (var hour in Enumerable.Range(0, (10 * 24) + 6))
        {
            kept.Add(hour);
            kept.RemoveAll(rule.Expired(kept, At, At(hour)).Contains);
        }

        // The ends of November, of the first week and of yesterday, and the last two hours.
        Assert.Equal([23, 167, 239, 244, 245], kept);
    }

    [Fact]
    public void Periods_with_no_snapshot_do_not_count() =>
        Assert.Equal([0], new RetentionRule(new(Hourly: 2)).Expired([0, 50, 900], At, At(9000)));

    [Fact]
    public void One_from_the_future_neither_expires_nor_displaces_another_nor_holds_up_the_next()
    {
        var rule = new RetentionRule(new(Hourly: 1));

        Assert.Equal([0], rule.Expired([9000, 0, 1], At, At(2)));
        Assert.True(rule.IsDue([At(9000)], At(2)));
    }

    [Fact]
    public void A_rule_that_asks_for_nothing_prunes_nothing() => Assert.Empty(new RetentionRule(new()).Expired([0, 1], At, At(2)));

    private static DateTimeOffset At(int hour) => Monday.AddHours(hour);
}
