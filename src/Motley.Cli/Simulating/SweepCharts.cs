using Motley.Cli.Charts;
using Motley.Simulation;

namespace Motley.Cli.Simulating;

/// <summary>
/// The charts of a sweep. The swept quantity with the most values runs along the bottom, and each combination of the other settings
/// is a curve. A sweep with no quantity, such as one over schemes, has a bar for each run instead.
/// </summary>
internal sealed class SweepCharts(Study study, Result[] results)
{
    private static readonly Measure[] Measures =
    [
        new("Throughput", "requests a second", run => (run.ThroughputPerSecond, run.ThroughputMargin)),
        new("Mean read time", "ms", run => Mean(run.ReadMs)),
        new("Mean write time", "ms", run => Mean(run.WriteMs)),
        new("Read time, 99th percentile", "ms", run => Tail(run.ReadMs)),
        new("Write time, 99th percentile", "ms", run => Tail(run.WriteMs)),
        new("Utilization of the busiest disk", "% of the time busy", run => (100 * run.BusiestDisk(), null)),
    ];

    public IEnumerable<Chart> All()
    {
        var quantity = study.Swept.Index()
            .Where(swept => swept.Item.Choices is [_, _, ..] choices && choices.All(choice => choice.Amount is not null))
            .OrderByDescending(swept => swept.Item.Choices.Count)
            .Select(swept => (int?)swept.Index)
            .FirstOrDefault();
        return Measures.SelectMany(measure => ReadingsOf(measure) switch
        {
            [] => [],
            var readings when quantity is { } along => Curves(measure, readings, along),
            var readings => [Bars(measure, readings)],
        });
    }

    private static (double, double?)? Mean(ResponseTimes times) => times.Count > 0 ? (times.Mean, times.Margin) : null;

    private static (double, double?)? Tail(ResponseTimes times) => times.Count > 0 ? (times.P99, null) : null;

    /// <summary>Logarithmic if the values crowd at the low end, as 1, 2, 4, 8, 16 do.</summary>
    private static QuantityAxis ScaleOf(Clause swept)
    {
        var marks = swept.Choices.Select(choice => new Mark(choice.Amount!.Value, choice.Text)).OrderBy(mark => mark.At).ToArray();
        var (least, middle, most) = (marks[0].At, marks[marks.Length / 2].At, marks[^1].At);
        return new QuantityAxis(swept.Name, IsLogarithmic: least > 0 && middle - least < (most - least) / 3) { Marks = marks };
    }

    private SweepPoint[] ReadingsOf(Measure measure) => [.. results.SelectMany<Result, SweepPoint>(result =>
        measure.Of(result.Outcome) is var (value, margin) ? [new(result.Trial.Choices, value, margin, result.Outcome.IsSaturated)] : [])];

    private BarChart Bars(Measure measure, SweepPoint[] readings) => new(
        measure.Title,
        measure.Unit,
        [.. readings.Select(run => new Bar(study.LabelOf(run.Choices), run.Value, run.Margin, run.IsSaturated))])
    {
        Kinds = ("steady", "saturated"),
    };

    /// <summary>As many charts as it takes for each curve on one to have its own colour.</summary>
    private IEnumerable<Chart> Curves(Measure measure, SweepPoint[] readings, int along)
    {
        var title = readings.Any(run => run.IsSaturated) ? $"{measure.Title} (× is saturated)" : measure.Title;
        var y = QuantityAxis.For(measure.Unit, [.. readings.Select(run => run.Value)]);
        return readings
            .OrderBy(run => run.Choices[along].Amount)
            .GroupBy(
                run => study.LabelOf(run.Choices, without: study.Swept[along]),
                run => new Point(run.Choices[along].Amount!.Value, run.Value, run.Margin, run.IsSaturated),
                (name, points) => new Curve(name, [.. points]))
            .Chunk(ChartStyle.ColourCount)
            .Select(curves => new LineChart(title, ScaleOf(study.Swept[along]), y, curves) { HasDots = true });
    }

    private sealed record Measure(string Title, string Unit, Func<Outcome, (double Value, double? Margin)?> Of);

    private sealed record SweepPoint(IReadOnlyList<Choice> Choices, double Value, double? Margin, bool IsSaturated);
}
