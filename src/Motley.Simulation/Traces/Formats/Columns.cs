namespace Motley.Simulation.Traces.Formats;

/// <summary>What a column of a table says about each request.</summary>
internal enum Role
{
    Operation,
    Offset,
    Size,
    Time,
    Unit,
}

/// <summary>A column of numbers.</summary>
/// <param name="Index">Which field of a row it is.</param>
/// <param name="Scale">Nanoseconds or bytes in its unit of measure, or null if its name does not say.</param>
internal readonly record struct Column(int Index, long? Scale);

/// <summary>Which fields of a table's rows hold what.</summary>
/// <param name="Format">The format's name, for people.</param>
/// <param name="Count">The most fields that a row may have.</param>
/// <param name="Time">When, if the table says.</param>
/// <param name="Operation">The field that says read or write.</param>
/// <param name="Offset">Where.</param>
/// <param name="Size">How much.</param>
/// <param name="Unit">The fields that together name a disk or a file.</param>
internal sealed record Columns(string Format, int Count, Column? Time, int Operation, Column Offset, Column Size, int[] Unit)
{
    /// <summary>The Storage Performance Council's format: <c>unit,block,bytes,r|w,seconds</c>, and then anything.</summary>
    public static readonly Columns Spc = new(
        "SPC", int.MaxValue, Time: new(4, Scale.Second), Operation: 3, Offset: new(1, Scale.Sector), Size: new(2, Scale.Byte), Unit: [0]);

    /// <summary>Microsoft Research Cambridge's: <c>ticks,host,disk,Read|Write,offset,bytes,response</c>.</summary>
    public static readonly Columns Msr = new(
        "MSR Cambridge", 7, Time: new(0, Scale.Tick), Operation: 3, Offset: new(4, Scale.Byte), Size: new(5, Scale.Byte), Unit: [1, 2]);

    /// <summary>The names in the header that mean nothing here.</summary>
    public string[] Ignored { get; init; } = [];

    /// <summary>The columns of the format without a header that this row is in, if any.</summary>
    public static Columns? Recognize(Row row)
    {
        var shape = string.Concat(row.ToArray().Select(field => Numbers.IsNumber(field) ? '9' : 'a'));
        return shape switch
        {
            _ when Operations.Named(row[3]) is null => null,
            ['9', '9', '9', 'a', '9', ..] when Numbers.IsDigits(row[0]) && row[0].Length < 10 => Spc,
            ['9', _, '9', 'a', '9', '9', '9'] => Msr,
            _ => null,
        };
    }
}
