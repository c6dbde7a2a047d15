using Motley.Cli.Charts;

namespace Motley.Cli.Reports;

/// <summary>A report for people, written once for both the terminal and a web page. All of its text is plain, and never markup.</summary>
internal sealed record Article(string Title, IReadOnlyList<Part> Parts);

internal abstract record Part;

internal sealed record Heading(string Text) : Part;

internal sealed record Paragraph(string Text, bool IsWarning = false) : Part;

/// <summary>A few figures in large type. A terminal leaves them out, so the text must give them too.</summary>
internal sealed record Headlines(IReadOnlyList<(string Figure, string Caption)> Items) : Part;

/// <summary>A terminal leaves these out.</summary>
internal sealed record Gallery(IEnumerable<Chart> Charts) : Part;

/// <summary>A table. Only a page shows its title, which may be empty.</summary>
internal sealed record Sheet(string Title, IReadOnlyList<ArticleColumn> Columns) : Part
{
    public int RowCount => Columns[0].Cells.Count;
}

internal sealed record ArticleColumn(string Heading, IReadOnlyList<string> Cells, bool IsFigures)
{
    /// <summary>The cell that is to catch the eye, wherever it occurs.</summary>
    public string? Timer { get; init; }

    public static ArticleColumn Words(string heading, IEnumerable<string> cells) => new(heading, [.. cells], IsFigures: false);

    public static ArticleColumn Figures(string heading, IEnumerable<string> cells) => new(heading, [.. cells], IsFigures: true);
}
