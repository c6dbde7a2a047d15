using OxyPlot;
using OxyPlot.Annotations;
using OxyPlot.Axes;
using OxyPlot.Series;

namespace Motley.Cli.Charts;

/// <param name="Label">What stands above it.</param>
/// <param name="Value">Its length.</param>
/// <param name="Margin">Half the length of its error bar.</param>
/// <param name="IsDoubtful">It has another colour.</param>
internal readonly record struct Bar(string Label, double Value, double? Margin = null, bool IsDoubtful = false);

/// <summary>Level bars, from the top down. Each lies under its label, which so has the chart's whole width.</summary>
internal sealed record BarChart(string Title, string Unit, IReadOnlyList<Bar> Bars) : Chart(Title)
{
    private const int MostLetters = 64;

    /// <summary>What the legend calls sound and doubtful bars, if there are any of the second.</summary>
    public (string Sound, string Doubtful) Kinds { get; init; }

    /// <summary>A value to draw a line at.</summary>
    public double? Target { get; init; }

    public override IReadOnlyList<string> Legend => Bars.Any(bar => bar.IsDoubtful) ? [Kinds.Sound, Kinds.Doubtful] : [];

    public override double Height => 60 + (36 * Bars.Count);

    public override void Draw(PlotModel plot)
    {
        plot.Padding = plot.Padding.Include(new OxyThickness(10, 0, 0, 0));
        plot.Axes.Add(
            new QuantityAxis(Unit).ToAxis(AxisPosition.Bottom, [Target ?? 0, .. Bars.Select(bar => bar.Value + (bar.Margin ?? 0))]));
        plot.Axes.Add(new LinearAxis { Position = AxisPosition.Left, Minimum = -Bars.Count, Maximum = 0, IsAxisVisible = false });
        var bars = new RectangleBarSeries { StrokeThickness = 0 };
        var lines = new LineSeries { Color = ChartStyle.Ink, StrokeThickness = 2 };
        foreach (var (row, bar) in Bars.Index())
        {
            var (middle, colour) = (-row - 0.68, ChartStyle.Colour(bar.IsDoubtful ? 1 : 0));
            bars.Items.Add(new RectangleBarItem(0, middle - 0.17, bar.Value, middle + 0.17) { Color = colour });
            plot.Annotations.Add(Caption(bar.Label, -row - 0.28));
            if (bar.Margin is { } margin)
            {
                lines.Points.AddRange([new(bar.Value - margin, middle), new(bar.Value + margin, middle), DataPoint.Undefined]);
            }

            if (Target is { } target)
            {
                lines.Points.AddRange([new(target, middle - 0.26), new(target, middle + 0.26), DataPoint.Undefined]);
            }
        }

        plot.Series.Add(bars);
        plot.Series.Add(lines);
    }

    private static TextAnnotation Caption(string text, double y) => new()
    {
        Text = ChartStyle.Label(text, MostLetters),
        TextPosition = new DataPoint(0, y),
        TextHorizontalAlignment = HorizontalAlignment.Left,
        TextVerticalAlignment = VerticalAlignment.Middle,
        Padding = new OxyThickness(0),
        StrokeThickness = 0,
        FontSize = 12,
    };
}
