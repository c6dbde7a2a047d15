using System.Text.Json.Nodes;
using Motley.Cli.Output;
using Motley.Cli.Reports;
using Motley.Cli.Reproducing;
using Motley.Simulation.Reproducing;

namespace Motley.Cli.Tests.Reproducing;

public class FindingsReportTests
{
    private static readonly Finding Good = new("toy", "seek, ms", 8, 8.1, "5%", Holds: true);

    [Fact]
    public void A_figure_that_does_not_hold_is_shown_and_fails_the_command()
    {
        var report = ReportOf(Good, Good with { Measured = 12, Holds = false });
        using var output = new StringWriter();

        ArticleText.Print(report.Article, new Terminal(output, TextWriter.Null, hasColour: false));

        Assert.Equal((0, 1), (ReportOf(Good).ExitCode, report.ExitCode));
        Assert.Matches(@"seek, ms +8\.000 +12\.00 +NO +5%", output.ToString());
        Assert.Contains("1 of 2 figures did not hold.", output.ToString());
    }

    [Fact]
    public void A_miss_with_a_known_cause_is_still_shown_as_a_miss()
    {
        var report = ReportOf(Good with { Holds = false, Cause = "The toy is bent." });

        Assert.Equal(0, report.ExitCode);
        Assert.Equal(["false"], JsonNode.Parse(JsonOutput.Of(report.Json)).Each("results", "holds"));
        Assert.Contains("The toy is bent.", ArticlePage.Of(report.Article));
    }

    [Fact]
    public void A_measurement_that_is_no_number_still_gives_json_and_a_page()
    {
        var report = ReportOf(Good with { Measured = double.NaN, Holds = false }, Good with { Published = 0 });

        Assert.Equal([null, "8.1"], JsonNode.Parse(JsonOutput.Of(report.Json)).Each("results", "measured"));
        Assert.Contains(">NaN</td>", ArticlePage.Of(report.Article));
    }

    private static FindingsReport ReportOf(params Finding[] findings) => new([new("toy", "A toy", "Nobody", findings)]);
}
