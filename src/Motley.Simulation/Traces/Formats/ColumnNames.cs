using Motley.Models;

namespace Motley.Simulation.Traces.Formats;

/// <summary>A known name. Its scale is in nanoseconds or bytes, and null if the name gives no unit of measure.</summary>
internal sealed record ColumnName(string Text, Role Role, long? Scale);

/// <summary>The names that people give to columns: a word for the role, and perhaps one for the unit of measure.</summary>
internal static class ColumnNames
{
    private static readonly (string Names, long Scale)[] TimeScales =
    [
        ("s sec secs second seconds", Scale.Second),
        ("ms msec msecs millis millisecond milliseconds", Scale.Millisecond),
        ("us μs usec usecs micros microsecond microseconds", Scale.Microsecond),
        ("ns nsec nsecs nanos nanosecond nanoseconds", Scale.Nanosecond),
        ("100ns filetime", Scale.Tick),
    ];

    private static readonly (string Names, long Scale)[] ByteScales =
    [
        ("b byte bytes", Scale.Byte),
        ("sector sectors block blocks lba", Scale.Sector),
        ("kb kib kbytes kilobytes", Scale.KiB),
        ("mb mib mbytes megabytes", Scale.MiB),
        ("gb gib gbytes gigabytes", Scale.GiB),
    ];

    private static readonly string[] OtherUnits =
        "min mins minute minutes h hr hrs hour hours day days ps ticks cycles tb tib bit bits page pages".Split(' ');

    private static readonly (string Names, Role Role, long? Scale)[] Words =
    [
        ("op operation opcode type op_type io_type request_type rw read_write direction action command cmd", Role.Operation, null),
        ("offset address addr position pos start_offset", Role.Offset, null),
        ("byte_offset", Role.Offset, Scale.Byte),
        ("lba lbn sector block blkno start_lba start_sector start_block sector_offset block_number", Role.Offset, Scale.Sector),
        ("size length len io_size request_size transfer_size", Role.Size, null),
        ("bytes nbytes byte_count", Role.Size, Scale.Byte),
        ("sectors blocks nsectors nblocks nr_sectors num_sectors num_blocks sector_count block_count", Role.Size, Scale.Sector),
        ("time timestamp ts t arrival arrival_time start_time issue_time submit_time date_time", Role.Time, null),
        ("seconds", Role.Time, Scale.Second),
        ("disk disk_id disk_number device device_id dev volume volume_id lun asu unit file file_name host host_name", Role.Unit, null),
    ];

    private static readonly Dictionary<string, ColumnName> ByFolded =
        Spellings().DistinctBy(name => Fold(name.Text)).ToDictionary(name => Fold(name.Text));

    public static ColumnName? Find(string name) => ByFolded.GetValueOrDefault(Fold(name));

    /// <summary>The name of this role that an unknown one is a slip for, if any.</summary>
    public static string? Nearest(string name, Role role)
    {
        var typed = Fold(name);
        var known = ByFolded.Where(pair => pair.Value.Role == role && CouldBeSlip(typed, pair.Key)).Select(pair => pair.Key);
        return Spelling.Nearest(typed, known) is { } nearest ? ByFolded[nearest].Text : null;
    }

    /// <summary>Whether it names this role in a unit that is not read. That is no slip: a near name would change every value.</summary>
    public static bool HasOtherUnit(string name, Role role) => role is Role.Time or Role.Offset or Role.Size
        && Fold(name) is var typed
        && OtherUnits.Any(unit => typed.EndsWith(unit, StringComparison.Ordinal)
            && typed[..^unit.Length] is { Length: > 1 } word && Find(word) is { Scale: null } known && known.Role == role);

    /// <summary>Only letters and digits count, so that <c>Time (ms)</c>, <c>timeMs</c> and <c>time_ms</c> are one name.</summary>
    public static string Fold(string name) => string.Concat(name.Replace('\u00B5', 'μ').Where(char.IsLetterOrDigit)).ToLowerInvariant();

    /// <summary>Words are also near by chance: <c>line</c> is no slip for <c>time</c>, nor <c>id</c> for <c>t</c>.</summary>
    private static bool CouldBeSlip(string typed, string meant) => meant.Length >= 4 && typed.StartsWith(meant[0]);

    private static IEnumerable<ColumnName> Spellings()
    {
        var words = Words.SelectMany(row => row.Names.Split(' '), (row, text) => new ColumnName(text, row.Role, row.Scale)).ToArray();
        return words.Concat(
            from word in words
            where word is { Scale: null, Role: Role.Time or Role.Offset or Role.Size }
            from scale in word.Role == Role.Time ? TimeScales : ByteScales
            from unit in scale.Names.Split(' ')
            from joint in (string[])["_", "_in_"]
            select new ColumnName(word.Text + joint + unit, word.Role, scale.Scale));
    }
}
