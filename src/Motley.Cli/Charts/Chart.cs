using OxyPlot;

namespace Motley.Cli.Charts;

/// <summary>What a chart shows. Its title and legend are left to the page, where they can wrap on a narrow screen.</summary>
internal abstract record Chart(string Title)
{
    /// <summary>The name of each colour, in the order of <see cref="ChartStyle.Colour"/>.</summary>
    public virtual IReadOnlyList<string> Legend => [];

    public virtual double Height => 270;

    public abstract void Draw(PlotModel plot);
}

/// <param name="X">Its place along the bottom.</param>
/// <param name="Y">Its height.</param>
/// <param name="Margin">Half the height of its error bar.</param>
/// <param name="IsDoubtful">It is drawn as a cross.</param>
internal readonly record struct Point(double X, double Y, double? Margin = null, bool IsDoubtful = false);

/// <summary>A word at a place on an axis.</summary>
internal readonly record struct Mark(double At, string Label);
