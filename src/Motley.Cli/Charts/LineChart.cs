using OxyPlot;
using OxyPlot.Annotations;
using OxyPlot.Axes;
using OxyPlot.Series;

namespace Motley.Cli.Charts;

/// <summary>A line. One with no name has no place in the legend.</summary>
internal sealed record Curve(string Name, IReadOnlyList<Point> Points);

internal sealed record LineChart(string Title, QuantityAxis X, QuantityAxis Y, IReadOnlyList<Curve> Curves) : Chart(Title)
{
    /// <summary>Each point is a measurement of its own, and gets a dot.</summary>
    public bool HasDots { get; init; }

    /// <summary>Upright lines, each with a very short label.</summary>
    public IReadOnlyList<Mark> Moments { get; init; } = [];

    public override IReadOnlyList<string> Legend => [.. Curves.Select(curve => curve.Name).TakeWhile(name => name != "")];

    public override void Draw(PlotModel plot)
    {
        var points = Curves.SelectMany(curve => curve.Points).ToArray();
        plot.Axes.Add(X.ToAxis(AxisPosition.Bottom, [.. points.Select(point => point.X)]));
        plot.Axes.Add(Y.ToAxis(AxisPosition.Left, [.. points.SelectMany(point => new[] { point.Y, point.Y + (point.Margin ?? 0) })]));
        foreach (var (index, curve) in Curves.Index())
        {
            var colour = ChartStyle.Colour(index);
            Series[] dots = HasDots ? [ErrorBars(curve, colour), Dots(curve, colour, false), Dots(curve, colour, true)] : [];
            Array.ForEach([Line(curve.Points, colour, thickness: 2), .. dots], plot.Series.Add);
        }

        foreach (var moment in Moments)
        {
            plot.Annotations.Add(Upright(moment));
        }
    }

    private DataPoint Place(double x, double y) => new(X.Place(x), Y.Place(y));

    private LineSeries Line(IEnumerable<Point> points, OxyColor colour, double thickness) => new()
    {
        Color = colour,
        StrokeThickness = thickness,
        LineJoin = LineJoin.Round,
        ItemsSource = points.Select(point => Place(point.X, point.Y)).ToArray(),
    };

    /// <summary>One line, broken after each bar. A bar stops short of zero, which a logarithmic axis lacks.</summary>
    private LineSeries ErrorBars(Curve curve, OxyColor colour) => Line(
        curve.Points.SelectMany<Point, Point>(point => point is { Margin: { } margin, Y: var y }
            ? [point with { Y = Math.Max(y - margin, y / 100) }, point with { Y = y + margin }, point with { Y = double.NaN }]
            : []),
        colour,
        thickness: 1.25);

    private LineSeries Dots(Curve curve, OxyColor colour, bool areDoubtful)
    {
        var dots = Line(curve.Points.Where(point => point.IsDoubtful == areDoubtful), colour, thickness: 0);
        (dots.MarkerType, dots.MarkerSize) = areDoubtful ? (MarkerType.Cross, 4.5) : (MarkerType.Circle, 3);
        (dots.MarkerFill, dots.MarkerStroke, dots.MarkerStrokeThickness) = (colour, colour, areDoubtful ? 2 : 0);
        return dots;
    }

    private LineAnnotation Upright(Mark moment) => new()
    {
        Type = LineAnnotationType.Vertical,
        X = X.Place(moment.At),
        Color = ChartStyle.Ink,
        Text = moment.Label,
        TextOrientation = AnnotationTextOrientation.Horizontal,
        TextHorizontalAlignment = HorizontalAlignment.Left,
        TextMargin = 0,
        TextPadding = 4,
    };
}
