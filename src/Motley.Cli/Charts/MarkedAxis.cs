using OxyPlot.Axes;

namespace Motley.Cli.Charts;

/// <summary>An axis that is labelled at given places only.</summary>
internal sealed class MarkedAxis : LinearAxis
{
    private const int MostLetters = 30;

    private readonly IReadOnlyList<Mark> _marks;

    public MarkedAxis(IReadOnlyList<Mark> marks)
    {
        _marks = marks;
        LabelFormatter = at => ChartStyle.Label(marks.MinBy(mark => Math.Abs(mark.At - at)).Label, MostLetters);
    }

    public override void GetTickValues(
        out IList<double> majorLabelValues, out IList<double> majorTickValues, out IList<double> minorTickValues)
    {
        majorLabelValues = majorTickValues = [.. _marks.Select(mark => mark.At)];
        minorTickValues = [];
    }
}
