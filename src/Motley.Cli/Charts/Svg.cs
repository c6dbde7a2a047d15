using System.Xml.Linq;
using OxyPlot;

namespace Motley.Cli.Charts;

/// <summary>Draws a chart as an element for a page.</summary>
internal static class Svg
{
    /// <summary>Little more than a phone's screen, so that the labels stay legible there.</summary>
    private const double Width = 420;

    /// <summary>Takes an <paramref name="id"/> that no other chart on the page has.</summary>
    public static string Of(Chart chart, string id)
    {
        var plot = ChartStyle.NewPlot();
        chart.Draw(plot);
        var svg = XElement.Parse(SvgExporter.ExportToString(plot, Width, chart.Height, isDocument: false));

        // The library would otherwise draw its stack trace as the chart.
        if (plot.GetLastPlotException() is { } failure)
        {
            throw new InvalidOperationException($"The chart '{chart.Title}' could not be drawn: {failure.Message}", failure);
        }

        svg.ReplaceAttributes(
            new XAttribute("viewBox", $"0 0 {Width} {chart.Height}"),
            new XAttribute("role", "img"),
            new XAttribute("aria-label", ChartStyle.Label(chart.Title, int.MaxValue)));
        foreach (var element in svg.DescendantsAndSelf())
        {
            // A page needs no namespace. Every chart numbers its clipping paths from 1, and a page's ids are shared.
            element.Name = element.Name.LocalName;
            element.Attribute("id")?.Value = $"{id}-{element.Attribute("id")!.Value}";
            element.Attribute("clip-path")?.Value = element.Attribute("clip-path")!.Value.Replace("#", $"#{id}-");
        }

        return svg.ToString(SaveOptions.DisableFormatting);
    }
}
