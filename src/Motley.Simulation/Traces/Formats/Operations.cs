using System.Collections.Frozen;
using Motley.Simulation.Workloads;

namespace Motley.Simulation.Traces.Formats;

/// <summary>What traces call each operation, in any letter case.</summary>
internal static class Operations
{
    private static readonly FrozenDictionary<string, Operation>.AlternateLookup<ReadOnlySpan<char>> ByName = new[]
        {
            (Operation: Operation.Read, Names: "r rd read"),
            (Operation: Operation.Write, Names: "w wr write"),
            (Operation: Operation.Flush, Names: "f flush sync fsync datasync fdatasync sync_file_range"),
            (Operation: Operation.Trim, Names: "t d trim discard unmap"),
        }
        .SelectMany(row => row.Names.Split(' '), (row, name) => KeyValuePair.Create(name, row.Operation))
        .ToFrozenDictionary(StringComparer.OrdinalIgnoreCase)
        .GetAlternateLookup<ReadOnlySpan<char>>();

    public static Operation? Named(ReadOnlySpan<char> name) => ByName.TryGetValue(name, out var operation) ? operation : null;
}
