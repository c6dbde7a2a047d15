using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Motley.Devices.Linux;

/// <summary>Asks util-linux's libblkid what a disk holds, by probing the disk itself and never the library's cache.</summary>
internal static partial class Blkid
{
    public const string PartitionTable = "partition table";

    private const string Library = "libblkid.so.1";
    private const int BLKID_SUBLKS_TYPE = 1 << 5;
    private const int BLKID_SUBLKS_USAGE = 1 << 7;
    private const int BLKID_PARTS_FORCE_GPT = 1 << 1;

    /// <summary>
    /// Lists every match. The library's "safe" probe gives up when there are several, and some versions report that as an error.
    /// </summary>
    public static List<Match> Probe(DiskHandle disk, long offsetBytes = 0)
    {
        var probe = Load(disk.Path);
        try
        {
            if (probe == 0
                || SetDevice(probe, disk.File, offsetBytes, sizeBytesOrAll: 0) != 0
                || EnableSuperblocks(probe, 1) != 0
                || SetSuperblocksFlags(probe, BLKID_SUBLKS_TYPE | BLKID_SUBLKS_USAGE) != 0
                || EnablePartitions(probe, 1) != 0
                || SetPartitionsFlags(probe, BLKID_PARTS_FORCE_GPT) != 0)
            {
                throw Unreadable(disk.Path);
            }

            List<Match> matches = [];
            int result;
            while ((result = NextMatch(probe)) == 0)
            {
                matches.Add(Value(probe, "PTTYPE") is { } table
                    ? new Match(table, PartitionTable)
                    : new Match(Value(probe, "TYPE") ?? "unnamed", Value(probe, "USAGE")));
            }

            return result < 0 && matches.Count == 0 ? throw Unreadable(disk.Path) : matches;
        }
        finally
        {
            FreeProbe(probe);
        }
    }

    /// <summary>The type of each partition in the disk's table: a GUID, or null if the table is no GPT.</summary>
    public static List<string?> PartitionTypes(DiskHandle disk)
    {
        var probe = Load(disk.Path);
        try
        {
            if (probe == 0
                || SetDevice(probe, disk.File, offsetBytes: 0, sizeBytesOrAll: 0) != 0
                || SetPartitionsFlags(probe, BLKID_PARTS_FORCE_GPT) != 0)
            {
                throw Unreadable(disk.Path);
            }

            var list = GetPartitions(probe);
            return [.. Enumerable.Range(0, list == 0 ? 0 : CountPartitions(list))
                .Select(index => Marshal.PtrToStringUTF8(GetTypeString(GetPartition(list, index))))];
        }
        finally
        {
            FreeProbe(probe);
        }
    }

    private static nint Load(DiskPath path)
    {
        try
        {
            return NewProbe();
        }
        catch (DllNotFoundException)
        {
            throw new MotleyException(
                MotleyError.Refused,
                $"There is no telling whether {path} holds data, because {Library} cannot be loaded. "
                + "Install it: on Debian and Ubuntu the package is libblkid1.");
        }
    }

    private static MotleyException Unreadable(DiskPath path) => new(
        MotleyError.Unavailable,
        $"There is no telling whether {path} holds data, because it cannot be read. Check the disk and the kernel's log.");

    private static string? Value(nint probe, string name) =>
        LookUp(probe, name, out var text, out _) == 0 ? Marshal.PtrToStringUTF8(text) : null;

    [LibraryImport(Library, EntryPoint = "blkid_new_probe")]
    private static partial nint NewProbe();

    [LibraryImport(Library, EntryPoint = "blkid_free_probe")]
    private static partial void FreeProbe(nint probe);

    [LibraryImport(Library, EntryPoint = "blkid_probe_set_device")]
    private static partial int SetDevice(nint probe, SafeFileHandle file, long offsetBytes, long sizeBytesOrAll);

    [LibraryImport(Library, EntryPoint = "blkid_probe_enable_superblocks")]
    private static partial int EnableSuperblocks(nint probe, int enable);

    [LibraryImport(Library, EntryPoint = "blkid_probe_set_superblocks_flags")]
    private static partial int SetSuperblocksFlags(nint probe, int flags);

    [LibraryImport(Library, EntryPoint = "blkid_probe_enable_partitions")]
    private static partial int EnablePartitions(nint probe, int enable);

    [LibraryImport(Library, EntryPoint = "blkid_probe_set_partitions_flags")]
    private static partial int SetPartitionsFlags(nint probe, int flags);

    [LibraryImport(Library, EntryPoint = "blkid_probe_get_partitions")]
    private static partial nint GetPartitions(nint probe);

    [LibraryImport(Library, EntryPoint = "blkid_partlist_numof_partitions")]
    private static partial int CountPartitions(nint list);

    [LibraryImport(Library, EntryPoint = "blkid_partlist_get_partition")]
    private static partial nint GetPartition(nint list, int index);

    [LibraryImport(Library, EntryPoint = "blkid_partition_get_type_string")]
    private static partial nint GetTypeString(nint partition);

    [LibraryImport(Library, EntryPoint = "blkid_do_probe")]
    private static partial int NextMatch(nint probe);

    [LibraryImport(Library, EntryPoint = "blkid_probe_lookup_value", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int LookUp(nint probe, string name, out nint text, out nuint lengthBytes);

    /// <summary>A type in the library's own spelling, and what kind of thing it is, such as "filesystem" or "raid".</summary>
    public readonly record struct Match(string Type, string? Usage);
}
