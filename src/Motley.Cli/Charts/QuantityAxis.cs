using Motley.Cli.Output;
using OxyPlot.Axes;

namespace Motley.Cli.Charts;

/// <summary>An axis of quantities. A linear one starts at zero.</summary>
internal sealed record QuantityAxis(string Title, bool IsLogarithmic = false)
{
    /// <summary>Labels that are closer than this share of the axis would touch.</summary>
    private const double LeastGap = 0.11;

    public double? Maximum { get; init; }

    /// <summary>If there are any, these label the axis instead of round numbers.</summary>
    public IReadOnlyList<Mark> Marks { get; init; } = [];

    /// <summary>Logarithmic if the values are so spread out that a linear axis would squash the small ones.</summary>
    public static QuantityAxis For(string title, IReadOnlyCollection<double> values) =>
        new(title, values.Count > 0 && values.Min() > 0 && values.Max() >= 30 * values.Min());

    /// <summary>1, 2, 5, 10, 20 and so on, from a power of ten.</summary>
    public static IEnumerable<double> RoundNumbers(int firstPower) =>
        Enumerable.Range(firstPower, 40).Select(power => Math.Pow(10, power)).SelectMany(ten => new[] { ten, 2 * ten, 5 * ten });

    /// <summary>Where a value lies on the axis that <see cref="ToAxis"/> makes.</summary>
    public double Place(double value) => IsLogarithmic ? Math.Log10(value) : value;

    public Axis ToAxis(AxisPosition position, IReadOnlyCollection<double> values)
    {
        var (least, most) = (values.DefaultIfEmpty(1).Min(), values.DefaultIfEmpty(1).Max());
        var axis = (Marks, IsLogarithmic) switch
        {
            ([_, ..], _) => Marked(Marks, Marks.Min(mark => mark.At), Marks.Max(mark => mark.At)),
            (_, true) => Marked(RoundMarks(least, most), least / 1.1, most * 1.1),
            _ => new LinearAxis { Minimum = 0, Maximum = Maximum ?? (most > 0 ? 1.06 * most : 1) },
        };
        return ChartStyle.Dress(axis, position, IsLogarithmic ? $"{Title} (log scale)" : Title);
    }

    /// <summary>The round numbers in a range, or only the powers of ten if it is wide.</summary>
    private static IEnumerable<Mark> RoundMarks(double least, double most) => RoundNumbers((int)Math.Floor(Math.Log10(least)))
        .Where((at, index) => at >= least / 1.2 && at <= most * 1.2 && (most < 200 * least || index % 3 == 0))
        .Select(at => new Mark(at, Figure.Short(at)));

    private MarkedAxis Marked(IEnumerable<Mark> marks, double least, double most)
    {
        var span = most > least ? Place(most) - Place(least) : 1;
        List<Mark> shown = [];
        foreach (var mark in marks.Select(mark => mark with { At = Place(mark.At) }).OrderBy(mark => mark.At))
        {
            if (shown is [] || mark.At - shown[^1].At >= LeastGap * span)
            {
                shown.Add(mark);
            }
        }

        return new MarkedAxis(shown) { Minimum = Place(least) - (0.04 * span), Maximum = Place(most) + (0.04 * span) };
    }
}
