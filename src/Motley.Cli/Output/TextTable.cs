namespace Motley.Cli.Output;

/// <summary>Columns of text under bold headings. A cell that is a state is coloured.</summary>
/// <remarks>
/// Every column but the last must hold ASCII, in which each character is one wide. Spectre.Console's grid has no such limit, but
/// loading it would take a quarter of the time that <c>motley status</c> is allowed.
/// </remarks>
internal sealed class TextTable(string[] headings, IEnumerable<object[]> rows)
{
    private const string Gap = "  ";
    private const string Bold = "\e[1m";
    private const string Green = "\e[32m";
    private const string Red = "\e[91m";
    private const string Yellow = "\e[93m";
    private const string Plain = "\e[0m";

    /// <summary>Whole lines, which are safe to print.</summary>
    public string Draw(bool hasColour)
    {
        List<Cell[]> lines = [Array.ConvertAll(headings, heading => new Cell(heading, Bold))];
        lines.AddRange(rows.Select(row => Array.ConvertAll(row, Cell.Of)));
        var widths = new int[headings.Length];
        for (var column = 0; column < widths.Length; column++)
        {
            widths[column] = lines.Max(line => line[column].Text.Length);
        }

        return string.Concat(lines.Select(line =>
            string.Join(Gap, line.Select((cell, column) => cell.Draw(widths[column], hasColour))).TrimEnd() + '\n'));
    }

    private sealed record Cell(string Text, string? Style = null)
    {
        public static Cell Of(object value) => value switch
        {
            Health.Healthy or DiskState.Online => new(Prose.Word((Enum)value), Green),
            Health.Failed or DiskState.Failed or DiskState.Failing or DiskState.Missing => new(Prose.Word((Enum)value), Red),
            Enum state => new(Prose.Word(state), Yellow),
            _ => new(Quoting.Printable($"{value}")),
        };

        public string Draw(int width, bool hasColour) =>
            (hasColour && Style is not null && Text != "" ? Style + Text + Plain : Text) + new string(' ', width - Text.Length);
    }
}
