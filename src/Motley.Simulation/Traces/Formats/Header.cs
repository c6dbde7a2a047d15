using Motley.Simulation.Text;

namespace Motley.Simulation.Traces.Formats;

/// <summary>A line that may name a table's columns.</summary>
internal sealed class Header
{
    private static readonly Role[] Required = [Role.Operation, Role.Offset, Role.Size];

    private readonly string _path;
    private readonly long _line;
    private readonly string[] _names;
    private readonly ColumnName?[] _meanings;

    public Header(TraceLines lines, TableRow row)
    {
        (_path, _line, _names, Separator) = (lines.Path, lines.Number, row.ToArray(), row.Separator);
        _meanings = [.. _names.Select(ColumnNames.Find)];
    }

    public char Separator { get; }

    /// <summary>Whether it names all that a request needs, and not merely as words of a sentence.</summary>
    public bool IsComplete => Required.All(role => IndexesOf(role).Any()) && (Separator != ' ' || IsLikely);

    /// <summary>Whether this is meant as a header, however wrong. Split at its spaces, a title has many fields too.</summary>
    public bool IsLikely => Separator == ' '
        ? 2 * KnownCount > _names.Length && KnownCount >= 2
        : _names.Count(name => name.Length > 0) >= (KnownCount > 0 ? 3 : 5) && !_names.Any(name => Numbers.IsNumber(name));

    public int KnownCount => _meanings.Count(meaning => meaning is not null);

    private IEnumerable<string> Unknown => _names.Where((name, index) => name.Length > 0 && _meanings[index] is null);

    /// <summary>The columns that it names, or an error that says what is wrong with them.</summary>
    public Columns ToColumns()
    {
        if (FindFault() is { } fault)
        {
            throw fault;
        }

        var named = new Columns(
            "CSV",
            _names.Length,
            Find(Role.Time),
            IndexesOf(Role.Operation).Single(),
            Find(Role.Offset)!.Value,
            Find(Role.Size)!.Value,
            [.. IndexesOf(Role.Unit)],
            [.. Unknown]);

        // The published names of these formats' columns leave their units to the specifications.
        return Has("timestamp", "hostname", "disknumber", "type", "offset", "size") ? MeasuredAs(Columns.Msr, named)
            : Has("asu", "lba", "size", "opcode", "timestamp") ? MeasuredAs(Columns.Spc, named)
            : named;
    }

    public MotleyException? FindFault() => Enum.GetValues<Role>().Select(FaultOf).FirstOrDefault(fault => fault is not null) is { } cause
        ? Complaint.About(_path, _line, cause)
        : null;

    private static Columns MeasuredAs(Columns format, Columns named) => named with
    {
        Format = format.Format,
        Count = Math.Max(format.Count, named.Count),
        Time = named.Time!.Value with { Scale = format.Time!.Value.Scale },
        Size = named.Size with { Scale = format.Size.Scale },
    };

    private static string Examples(Role role) => role switch
    {
        Role.Operation => "op or type",
        Role.Offset => "offset_bytes or lba",
        Role.Size => "size_bytes, size_kb or sectors",
        _ => "time_s, time_ms, time_us or time_ns",
    };

    private bool Has(params string[] names) => !names.Except(_names.Select(ColumnNames.Fold)).Any();

    private IEnumerable<int> IndexesOf(Role role) => Enumerable.Range(0, _names.Length).Where(index => _meanings[index]?.Role == role);

    private Column? Find(Role role) => IndexesOf(role).ToArray() is [var index] ? new Column(index, _meanings[index]!.Scale) : null;

    private string? FaultOf(Role role)
    {
        var what = role.ToString().ToLowerInvariant();
        return IndexesOf(role).Select(index => Complaint.Quote(_names[index])).ToArray() switch
        {
            [var first, var second, ..] when role != Role.Unit => $"both {first} and {second} could be the {what}. Rename one of them.",
            [] => Unknown.Select(name => Mistake(name, role)).FirstOrDefault(mistake => mistake is not null)
                ?? (Required.Contains(role) ? $"no column gives the {what}. Name one {Examples(role)}." : null),
            _ => null,
        };
    }

    /// <summary>Why an unknown column seems meant for a role that no other has. To ignore it would change the trace.</summary>
    private static string? Mistake(string name, Role role)
    {
        var column = $"the column {Complaint.Quote(name)}";
        if (ColumnNames.HasOtherUnit(name, role))
        {
            return $"{column} has no known unit. Convert its values, and name it {Examples(role)}.";
        }

        if (ColumnNames.Nearest(name, role) is { } nearest)
        {
            return $"{column} is not known. Did you mean '{nearest}'? If not, give it another name.";
        }

        return role is Role.Time or Role.Offset or Role.Size && name.StartsWith(role.ToString(), StringComparison.OrdinalIgnoreCase)
            ? $"{column} has no known unit. Name it {Examples(role)}, or something else if it is not that."
            : null;
    }
}
