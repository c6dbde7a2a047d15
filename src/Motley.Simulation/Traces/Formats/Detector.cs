using Motley.Simulation.Text;

namespace Motley.Simulation.Traces.Formats;

/// <summary>Reads down a file until a line shows its format.</summary>
/// <remarks>
/// The lines above that one are its title. The danger is to take a damaged request or a misspelt header for a title, and so to lose the
/// one or to misread everything under the other. A line that looks like a row of numbers therefore ends the search, one way or another.
/// </remarks>
internal sealed class Detector(TraceLines lines)
{
    private const string Formats = "Traces are SPC, MSR Cambridge, blkparse text, fio iolog 2 or 3, or CSV under a header "
        + "such as time_s,op,offset_bytes,size_bytes.";

    private TableRow[] _rows = [.. ",;\t| ".Select(separator => new TableRow(separator))];
    private Header? _likelyHeader;
    private Header? _commentedHeader;
    private MotleyException? _unrecognized;

    public TraceReader Detect()
    {
        for (var titleLines = 0; titleLines <= TraceLimits.MostTitleLines && lines.MoveToAnyLine();)
        {
            if (lines.IsComment)
            {
                _commentedHeader = Headers(lines.Current.TrimStart(" \t#/")).FirstOrDefault(one => one.IsComplete) ?? _commentedHeader;
            }
            else if (lines.Current.Trim(" \"") is ['s' or 'S', 'e' or 'E', 'p' or 'P', '=', var separator, ..])
            {
                _rows = [new TableRow(separator)];
            }
            else if (!lines.IsBlank)
            {
                titleLines++;
                if (Recognize() is { } reader)
                {
                    return reader;
                }
            }
        }

        throw _likelyHeader?.FindFault() ?? _unrecognized ?? Complaint.About(lines.Path, "the trace is empty. Check how it was recorded.");
    }

    private TraceReader? Recognize()
    {
        if ((FioReader.Recognize(lines) ?? (TraceReader?)BlkparseReader.Recognize(lines)) is { } reader)
        {
            return reader;
        }

        var headers = Headers(lines.Current);
        if (headers.FirstOrDefault(header => header.IsComplete) is { } complete)
        {
            return Under(complete);
        }

        if (_rows.Any(IsData))
        {
            lines.PutBack();
            return (_likelyHeader ?? _commentedHeader) is { } above ? Under(above) : WithoutHeader();
        }

        _likelyHeader = headers.FirstOrDefault(header => header.IsLikely) ?? _likelyHeader;
        _unrecognized ??= Unrecognized();
        return null;
    }

    /// <summary>Mostly numbers, or numbers beside an operation. A title may hold a date or a few figures.</summary>
    private static bool IsData(TableRow row)
    {
        var fields = row.ToArray();
        var numbers = fields.Count(field => Numbers.IsNumber(field));
        return row.Separator != ' ' && fields.Any(field => Operations.Named(field) is not null)
            ? numbers >= 1 && fields.Length >= 3
            : numbers >= 3 && 3 * numbers >= fields.Length && fields[0] is [>= '0' and <= '9', ..];
    }

    /// <summary>The line as a header under each separator, the most convincing first.</summary>
    private Header[] Headers(ReadOnlySpan<char> line)
    {
        foreach (var row in _rows)
        {
            row.Split(line);
        }

        return [.. _rows.Select(row => new Header(lines, row)).OrderByDescending(header => header.KnownCount)];
    }

    private TableReader Under(Header header) => new(lines, header.Separator, header.ToColumns());

    private TableReader WithoutHeader() =>
        _rows.Select(row => Columns.Recognize(row) is { } columns ? new TableReader(lines, row.Separator, columns) : null)
            .FirstOrDefault(reader => reader is not null) ?? throw Unrecognized();

    private MotleyException Unrecognized() => lines.Complain($"{Complaint.Quote(lines.Current.Trim())} is in no known format. {Formats}");
}
