using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Series;

namespace Motley.Cli.Charts;

/// <summary>Upright bars, numbered from 0 and coloured by kind, the commonest first. There may be very many.</summary>
internal sealed record ColumnChart(string Title, string Noun, QuantityAxis Y, IReadOnlyList<(string Kind, double Value)> Columns)
    : Chart(Title)
{
    private const int MostLabels = 12;

    public override IReadOnlyList<string> Legend =>
        [.. Columns.CountBy(column => column.Kind).OrderByDescending(kind => kind.Value).Select(kind => kind.Key)];

    public override void Draw(PlotModel plot)
    {
        var step = QuantityAxis.RoundNumbers(firstPower: 0).First(round => round * MostLabels >= Columns.Count);
        var numbers = new LinearAxis { Minimum = -0.6, Maximum = Columns.Count - 0.4, MajorStep = step, MinorStep = step };
        plot.Axes.Add(ChartStyle.Dress(numbers, AxisPosition.Bottom, Noun));
        plot.Axes.Add(Y.ToAxis(AxisPosition.Left, [.. Columns.Select(column => column.Value)]));
        numbers.MajorGridlineStyle = LineStyle.None;

        var half = step > 5 ? 0.5 : 0.38;
        foreach (var (index, kind) in Legend.Index())
        {
            var bars = new RectangleBarSeries { FillColor = ChartStyle.Colour(index), StrokeThickness = 0 };
            foreach (var (number, column) in Columns.Index().Where(column => column.Item.Kind == kind))
            {
                bars.Items.Add(new RectangleBarItem(number - half, 0, number + half, column.Value));
            }

            plot.Series.Add(bars);
        }
    }
}
