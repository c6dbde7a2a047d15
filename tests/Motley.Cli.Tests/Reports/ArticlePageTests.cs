using System.Text.RegularExpressions;
using Motley.Cli.Charts;
using Motley.Cli.Reports;
using Motley.Cli.Simulating;
using Motley.Cli.Tests.Simulating;

namespace Motley.Cli.Tests.Reports;

public class ArticlePageTests : StudyTest
{
    private const string OfRun = "Response times|Disk utilization|Throughput over time|Mean response time over time";
    private const string OfReads = "Throughput|Mean read time|Read time, 99th percentile|Utilization of the busiest disk";
    private const string OfWrites = "Throughput|Mean write time|Write time, 99th percentile|Utilization of the busiest disk";

    [Fact]
    public void Text_stays_text_in_every_part()
    {
        const string text = "<script>\"é\" & a_{b \u001b[2J \uffff</svg>";
        var scale = new QuantityAxis("x") { Marks = [new(1, text)] };
        Chart[] charts =
        [
            new LineChart(text, scale, new QuantityAxis("y"), [new Curve(text, [new(1, 1)])]),
            new BarChart(text, "ms", [new Bar(text, 1)]),
            new ColumnChart(text, "disk", new QuantityAxis("y"), [(text, 1)]),
        ];
        Part[] parts =
            [new Heading(text), new Paragraph(text), new Headlines([(text, text)]), new Sheet(text, [ArticleColumn.Words(text, [text])])];

        var page = ArticlePage.Of(new Article(text, [.. parts, new Gallery(charts)]));

        Assert.DoesNotMatch("<script|\u001b", page);
        Assert.Equal(charts.Length, Regex.Count(page, "</svg>"));
        Assert.Contains("<p>&lt;script&gt;&quot;&#233;&quot; &amp; a_{b \\x1b[2J", page);
    }

    [Theory]
    [InlineData("--reads=0.5|--events=1s fail 0", OfRun)]
    [InlineData("--reads=0|--requests=1|--warm-up=0", OfRun)]
    [InlineData("--sweep|depth=1,4,64", OfReads)]
    [InlineData("--sweep|seed=0,0", OfReads)]
    [InlineData("--reads=0|--sweep|scheme=mirror,stripe", OfWrites)]
    public async Task A_page_has_its_charts_and_refers_to_nothing_outside_itself(string flags, string captions)
    {
        var study = FromFile("disks = '3x1GB'\nrequests = 500", flags.Split('|'));
        var results = await study.RunAsync();

        var page = ArticlePage.Of(study.Swept is [] ? RunArticle.Of(study, results[0]) : SweepArticle.Of(study, results));

        var ids = Captures(page, " id=\"([^\"]+)\"");
        Assert.Equal(captions.Split('|'), Captures(page, "<figcaption>(.+?)<"));
        Assert.Equal(ids.Distinct(), ids);
        Assert.Equal(ids.Select(id => $"#{id}"), Captures(page, @"url\((.+?)\)"));
        Assert.DoesNotMatch("https?:|src=|href=\"(?!data:)|@import|NaN|Infinity", page);
    }

    [Fact]
    public async Task A_sweep_is_drawn_along_its_quantity_with_a_curve_for_each_other_value()
    {
        var study = FromFile("disks = '2x1GB'\nrequests = 300\nsize = '4K'\nscheme = ['mirror', 'stripe']\ndepth = [8, 1, 2]");
        var results = await study.RunAsync();

        var chart = Assert.IsType<LineChart>(new SweepCharts(study, results).All().First());

        Assert.Equal(["scheme mirror", "scheme stripe"], chart.Legend);
        Assert.Equal([1, 2, 8], chart.Curves[1].Points.Select(point => point.X));
        Assert.Equal(results[3].Outcome.ThroughputPerSecond, chart.Curves[1].Points[2].Y);
    }

    private static string[] Captures(string page, string pattern) =>
        [.. Regex.Matches(page, pattern).Select(found => found.Groups[1].Value)];
}
