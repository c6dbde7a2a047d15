using Motley.Cli.Output;
using OxyPlot;
using OxyPlot.Axes;

namespace Motley.Cli.Charts;

/// <summary>What all charts have in common. The colours suit both a light page and a dark one.</summary>
internal static class ChartStyle
{
    public static readonly OxyColor Ink = OxyColor.FromRgb(128, 136, 150);

    private static readonly OxyColor Grid = OxyColor.FromAColor(56, Ink);
    private static readonly string[] Palette = ["#2f7ed8", "#e8820c", "#1a9e77", "#d1477a", "#8a63d2", "#17b0c4", "#a3762c", "#808896"];

    public static int ColourCount => Palette.Length;

    public static string CssColour(int index) => Palette[index % Palette.Length];

    public static OxyColor Colour(int index) => OxyColor.Parse(CssColour(index));

    public static PlotModel NewPlot() => new()
    {
        // Text is measured as Helvetica, whatever it is drawn in.
        DefaultFont = "Helvetica, Arial, sans-serif",
        DefaultFontSize = 13,
        TextColor = Ink,
        PlotAreaBorderThickness = new OxyThickness(0),
        Padding = new OxyThickness(4, 12, 16, 4),
    };

    public static Axis Dress(Axis axis, AxisPosition position, string? title)
    {
        axis.Position = position;
        axis.Title = title;
        axis.AxisTitleDistance = position == AxisPosition.Left ? 14 : 6;
        axis.IntervalLength = position == AxisPosition.Left ? 32 : 60;
        axis.TickStyle = TickStyle.None;
        axis.MajorGridlineStyle = LineStyle.Solid;
        axis.MajorGridlineColor = Grid;
        axis.LabelFormatter ??= Figure.Short;
        return axis;
    }

    /// <summary>A user's text as a label: short, and without what the plotting library reads as a subscript or a superscript.</summary>
    public static string Label(string text, int mostLetters)
    {
        var letters = Quoting.Printable(text).Replace("_{", "_ {").Replace("^{", "^ {").EnumerateRunes().ToArray();
        var shown = string.Concat(letters.Take(mostLetters).Where(letter => letter.Value is not (0xFFFE or 0xFFFF)));
        return letters.Length > mostLetters ? $"{shown}…" : shown;
    }
}
