namespace Motley.Simulation.Traces.Formats;

/// <summary>The fields of one row of a table, without their quotes or the spaces around them. It is reused from row to row.</summary>
internal sealed class TableRow(char separator)
{
    private readonly char[] _text = new char[TraceLimits.LongestLineChars];
    private readonly List<Range> _fields = [];
    private int _length;

    /// <summary>A space stands for any run of them.</summary>
    public char Separator => separator;

    /// <summary>How many fields there are, up to the last that is not empty.</summary>
    public int Count { get; private set; }

    /// <summary>Whether the text ended inside quotes, so that the row goes on in the next line.</summary>
    public bool IsOpen { get; private set; }

    /// <summary>A field, which is empty if the row is too short to have it.</summary>
    public ReadOnlySpan<char> this[int index] => index < Count ? _text.AsSpan(_fields[index]) : [];

    public TableRow Split(ReadOnlySpan<char> line)
    {
        _length = 0;
        TryExtend(line);
        return this;
    }

    /// <summary>Adds a line to an open row. False if that would make it longer than a line may be.</summary>
    public bool TryExtend(ReadOnlySpan<char> line)
    {
        if (!line.TryCopyTo(_text.AsSpan(_length)))
        {
            return false;
        }

        _length += line.Length;
        _fields.Clear();
        (Count, IsOpen) = (0, false);
        for (var start = 0; start < _length;)
        {
            start = AddField(start) + 1;
        }

        return true;
    }

    public string[] ToArray() => [.. Enumerable.Range(0, Count).Select(index => this[index].ToString())];

    /// <summary>Returns where the field's separator is.</summary>
    private int AddField(int start)
    {
        while (start < _length && char.IsWhiteSpace(_text[start]) && (_text[start] != separator || separator == ' '))
        {
            start++;
        }

        var isQuoted = start < _length && _text[start] == '"';
        var end = Find(separator, isQuoted ? AfterQuotes(start) : start);
        var field = _text.AsSpan(start..end).TrimEnd();
        if (isQuoted && field is ['"', .. var inside, '"'])
        {
            start += 1 + inside.Length - inside.TrimStart().Length;
            field = inside.Trim();
        }

        _fields.Add(start..(start + field.Length));
        Count = field.IsEmpty ? Count : _fields.Count;
        return end;
    }

    /// <summary>A doubled quote closes the quotes and opens them again.</summary>
    private int AfterQuotes(int index)
    {
        while (index < _length && _text[index] == '"')
        {
            index = Find('"', index + 1) + 1;
        }

        IsOpen = index > _length;
        return Math.Min(index, _length);
    }

    private int Find(char wanted, int start) =>
        _text.AsSpan(start.._length).IndexOf(wanted) is >= 0 and var distance ? start + distance : _length;
}
