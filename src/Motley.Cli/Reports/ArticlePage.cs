using System.Diagnostics;
using Motley.Cli.Charts;
using static Motley.Cli.Reports.Html;

namespace Motley.Cli.Reports;

/// <summary>An article as one web page that holds all that it shows. Its own policy forbids it to fetch or run anything.</summary>
internal static class ArticlePage
{
    /// <summary>How every page starts, which tells it from a page that someone else wrote.</summary>
    public const string Opening = """
        <!DOCTYPE html>
        <html lang="en">
        <head>
        <meta charset="utf-8">
        <meta name="generator" content="Motley">
        """;

    public static string Of(Article article) => $"""
        {Opening}
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
        <link rel="icon" href="data:,">
        <title>{Escape(article.Title)}</title>
        <style>
        {Resource("Reports.page.css")}</style>
        </head>
        <body>
        <header><p>Motley</p><h1>{Escape(article.Title)}</h1></header>
        <main>
        {Lines(article.Parts.Select(Markup))}
        </main>
        </body>
        </html>

        """;

    private static string Markup(Part part, int place) => part switch
    {
        Heading heading => Subhead(heading.Text),
        Paragraph { IsWarning: true } warning => $"""<p class="warning">{Escape(warning.Text)}</p>""",
        Paragraph paragraph => $"<p>{Escape(paragraph.Text)}</p>",
        Headlines headlines => $"""<ul class="headlines">{Lines(headlines.Items.Select(Headline))}</ul>""",
        Gallery gallery =>
            $"""<div class="gallery">{Lines(gallery.Charts.Select((chart, index) => Figure(chart, $"chart{place}-{index}")))}</div>""",
        Sheet sheet => Table(sheet),
        _ => throw new UnreachableException($"A page cannot show {part}."),
    };

    private static string Subhead(string text) => text == "" ? "" : $"<h2>{Escape(text)}</h2>";

    private static string Headline((string Figure, string Caption) item) => $"<li><b>{Escape(item.Figure)}</b> {Escape(item.Caption)}</li>";

    private static string Figure(Chart chart, string id) => $"""
        <figure>
        <figcaption>{Escape(chart.Title)}</figcaption>
        {Svg.Of(chart, id)}
        <ul class="legend">{string.Concat(chart.Legend.Select(LegendItem))}</ul>
        </figure>
        """;

    private static string LegendItem(string name, int index) =>
        $"""<li><i style="background:{ChartStyle.CssColour(index)}"></i>{Escape(name)}</li>""";

    private static string Table(Sheet sheet) => $"""
        {Subhead(sheet.Title)}
        <div class="sheet"><table>
        <tr>{string.Concat(sheet.Columns.Select(column => Cell("th", column.Heading, column)))}</tr>
        {Lines(Enumerable.Range(0, sheet.RowCount).Select(row => Row(sheet, row)))}
        </table></div>
        """;

    private static string Row(Sheet sheet, int row) =>
        $"<tr>{string.Concat(sheet.Columns.Select(column => Cell("td", column.Cells[row], column)))}</tr>";

    private static string Cell(string tag, string text, ArticleColumn column) =>
        $"""<{tag} class="{(text == column.Timer ? "alarm" : column.IsFigures ? "figure" : "words")}">{Escape(text)}</{tag}>""";
}
