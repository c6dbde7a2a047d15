namespace Motley.Simulation.Traces.Formats;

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

    private static readonly Dictionary<string, (Role Role, long? Scale)> Meanings =
        Spellings().DistinctBy(name => Fold(name.Text)).ToDictionary(name => Fold(name.Text), name => (name.Role, name.Scale));

    public static (Role Role, long? Scale)? Meaning(string name) => Meanings.TryGetValue(Fold(name), out var meaning) ? meaning : null;

    /// <summary>Every name of a role, the more usual first.</summary>
    public static IEnumerable<string> Of(Role role) => Spellings().Where(name => name.Role == role).Select(name => name.Text);

    /// <summary>Only letters and digits count, so that <c>Time (ms)</c>, <c>timeMs</c> and <c>time_ms</c> are one name.</summary>
    public static string Fold(string name) => string.Concat(name.Replace('\u00B5', 'μ').Where(char.IsLetterOrDigit)).ToLowerInvariant();

    private static IEnumerable<(string Text, Role Role, long? Scale)> Spellings()
    {
        var words = Words.SelectMany(row => row.Names.Split(' '), (row, text) => (Text: text, row.Role, row.Scale)).ToArray();
        return words.Concat(
            from word in words
            where word is { Scale: null, Role: Role.Time or Role.Offset or Role.Size }
            from scale in word.Role == Role.Time ? TimeScales : ByteScales
            from unit in scale.Names.Split(' ')
            from joint in (string[])["_", "_in_"]
            select (word.Text + joint + unit, word.Role, (long?)scale.Scale));
    }
}
