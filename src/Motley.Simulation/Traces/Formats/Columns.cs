using System.Globalization;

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
/// <param name="Ignored">The names in the header that mean nothing here.</param>
internal sealed record Columns(
    string Format, int Count, Column? Time, int Operation, Column Offset, Column Size, int[] Unit, string[] Ignored)
{
    /// <summary>The Storage Performance Council's format: <c>unit,block,bytes,r|w,seconds</c>, and then anything.</summary>
    public static readonly Columns Spc = new(
        "SPC",
        Count: int.MaxValue,
        Time: new(4, Scale.Second),
        Operation: 3,
        Offset: new(1, Scale.Sector),
        Size: new(2, Scale.Byte),
        Unit: [0],
        Ignored: []);

    /// <summary>Microsoft Research Cambridge's: <c>ticks,host,disk,Read|Write,offset,bytes,response</c>.</summary>
    public static readonly Columns Msr = new(
        "MSR Cambridge",
        Count: 7,
        Time: new(0, Scale.Tick),
        Operation: 3,
        Offset: new(4, Scale.Byte),
        Size: new(5, Scale.Byte),
        Unit: [1, 2],
        Ignored: []);

    /// <summary>The format without a header that this row is in, if any. A glance is enough, since reading checks each field.</summary>
    public static Columns? Recognize(TableRow row) => row.Count switch
    {
        _ when Operations.Named(row[3]) is null => null,
        7 when row[3].Length > 1 || !Numbers.IsNumber(row[1]) => Msr,
        >= 5 when int.TryParse(row[0], NumberStyles.AllowDecimalPoint, CultureInfo.InvariantCulture, out _) => Spc,
        _ => null,
    };
}
