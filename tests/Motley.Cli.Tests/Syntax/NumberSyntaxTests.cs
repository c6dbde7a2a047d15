using Motley.Cli.Syntax;

namespace Motley.Cli.Tests.Syntax;

public class NumberSyntaxTests
{
    [Theory]
    [InlineData("1e6", 1_000_000)]
    [InlineData("20_000", 20_000)]
    [InlineData("8.0", 8)]
    [InlineData("9223372036854775807", long.MaxValue)]
    public void Whole_numbers_are_exact(string text, long expected) => Assert.Equal(expected, NumberSyntax.Whole(text, 0));

    [Theory]
    [InlineData("1,000")]
    [InlineData("10.000")]
    [InlineData("2.5")]
    [InlineData("-1")]
    [InlineData("9223372036854775808")]
    [InlineData("")]
    public void What_is_not_surely_a_whole_number_in_range_is_refused(string text) =>
        Assert.Throws<FormatException>(() => NumberSyntax.Whole(text, 0));

    [Theory]
    [InlineData("0.75")]
    [InlineData("75%")]
    [InlineData("75 %")]
    public void A_share_is_a_fraction_or_a_percentage(string text) => Assert.Equal(0.75, NumberSyntax.Share(text));

    [Theory]
    [InlineData("75")]
    [InlineData("0,75")]
    [InlineData("101%")]
    [InlineData("NaN")]
    [InlineData("%")]
    public void Other_shares_are_refused(string text) => Assert.Throws<FormatException>(() => NumberSyntax.Share(text));

    [Theory]
    [InlineData("0", 0)]
    [InlineData("250ms", 0.25)]
    [InlineData("1.5 Min", 90)]
    [InlineData("1h30m", 5400)]
    [InlineData("2 days", 172_800)]
    public void Durations_have_units(string text, double seconds) => Assert.Equal(seconds, DurationSyntax.Seconds(text));

    [Theory]
    [InlineData("30")]
    [InlineData("-5s")]
    [InlineData("1,5s")]
    [InlineData("1h30")]
    [InlineData("1s 5 parsecs")]
    [InlineData("")]
    public void Other_durations_are_refused(string text) => Assert.Throws<FormatException>(() => DurationSyntax.Seconds(text));
}
