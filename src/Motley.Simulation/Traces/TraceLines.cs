using System.Text.RegularExpressions;
using Motley.Simulation.Text;

namespace Motley.Simulation.Traces;

/// <summary>The lines of a trace that say something.</summary>
internal sealed partial class TraceLines(string path) : IDisposable
{
    private readonly LineReader _lines = TextFile.ReadLines(path, TraceLimits.LongestLineChars);
    private bool _repeat;

    public string Path => path;

    public bool CanReadAgain => _lines.CanReadAgain;

    public long Number => _lines.Number;

    public ReadOnlySpan<char> Current => _lines.Current;

    public bool IsComment => Current.TrimStart() is ['#', ..] or ['/', '/', ' ', ..] && !SpreadsheetError.IsMatch(Current);

    /// <summary>Spreadsheets save an empty row as a row of separators.</summary>
    public bool IsBlank => Current.Trim().TrimStart(",;|\"\t ").IsEmpty;

    /// <summary>A first cell such as #DIV/0! or #N/A. Its row is a damaged request, and must not pass for a comment.</summary>
    [GeneratedRegex(@"^\s*#(N/A|NV|#{2,}|[A-Z]+(/0)?[!?])[,;|\t]", RegexOptions.IgnoreCase)]
    private static partial Regex SpreadsheetError { get; }

    /// <summary>Goes to the next line that is neither blank nor a comment.</summary>
    public bool MoveNext()
    {
        while (MoveToAnyLine())
        {
            if (!IsBlank && !IsComment)
            {
                return true;
            }
        }

        return false;
    }

    public bool MoveToAnyLine()
    {
        var moved = _repeat || _lines.MoveNext();
        _repeat = false;
        return moved;
    }

    /// <summary>Makes the next move stay on this line.</summary>
    public void PutBack() => _repeat = true;

    /// <summary>An error at the current line.</summary>
    public MotleyException Complain(string cause) => _lines.Complain(cause);

    public void Dispose() => _lines.Dispose();
}
