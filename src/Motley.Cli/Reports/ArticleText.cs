using Motley.Cli.Output;
using Spectre.Console;
using Spectre.Console.Rendering;

namespace Motley.Cli.Reports;

/// <summary>Prints an article's text and tables.</summary>
internal static class ArticleText
{
    public static void Print(Article article, Terminal terminal)
    {
        terminal.Heading(article.Title);
        Part? last = null;
        foreach (var part in article.Parts)
        {
            if (Draw(part) is not { } drawn)
            {
                continue;
            }

            if (last is Sheet || part is Sheet or Heading)
            {
                terminal.Say("");
            }

            terminal.Show(drawn);
            last = part;
        }
    }

    private static IRenderable? Draw(Part part) => part switch
    {
        Heading heading => Plain(heading.Text, Color.Default, Decoration.Bold),
        Paragraph paragraph => Plain(paragraph.Text, paragraph.IsWarning ? Color.Yellow : Color.Default),
        Sheet sheet => GridOf(sheet),
        _ => null,
    };

    private static Grid GridOf(Sheet sheet)
    {
        var grid = new Grid().AddColumns(
            [.. sheet.Columns.Select(column => new GridColumn { Alignment = column.IsFigures ? Justify.Right : Justify.Left })]);
        grid.AddRow([.. sheet.Columns.Select(column => Plain(column.Heading.ToUpperInvariant(), Color.Default, Decoration.Bold))]);
        for (var row = 0; row < sheet.RowCount; row++)
        {
            grid.AddRow([.. sheet.Columns.Select(column => Cell(column.Cells[row], column))]);
        }

        return grid;
    }

    private static Text Cell(string text, ArticleColumn column) => Plain(text, text == column.Timer ? Color.Red : Color.Default);

    private static Text Plain(string text, Color colour, Decoration decoration = Decoration.None) =>
        new(Quoting.Printable(text), new Style(colour, decoration: decoration));
}
