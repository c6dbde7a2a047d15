using Motley.Checksums;
using Motley.Devices.Scheduling;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Rows;

/// <summary>
/// Holds replicas to the checksum table. One that does not match is outdated, as a crash leaves some, and so is never held against its
/// disk. Where a block has no replicas, all of this does nothing.
/// </summary>
internal static class ReplicaVerifier
{
    /// <summary>Looks for a block whose primary is damaged among its replicas.</summary>
    public static async ValueTask<bool> TryReadAsync(DiskAddress address, Checksum sum, Memory<byte> target, Priority priority)
    {
        for (var copy = 1; address.Disk.Replicas is { } replicas && copy < replicas.CopiesAt(address.OffsetBytes); copy++)
        {
            await replicas.ReadCopyAsync(address.OffsetBytes, new[] { target }, copy, priority);
            if (sum.Matches(target.Span))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Has the replicas of the wanted cells written again. Those of damaged ones follow their repair.</summary>
    public static async ValueTask RefreshAsync(IReadOnlyList<Row> rows)
    {
        foreach (var row in rows)
        {
            foreach (var cell in (row.Wanted & row.Known) - row.Bad - row.Zeros)
            {
                var address = row.AddressOf(cell);
                await (address.Disk.Replicas?.RefreshAsync(address.OffsetBytes, row[cell]) ?? default);
            }
        }
    }

    /// <summary>The rows of a stripe that have a replica which does not match its checksum.</summary>
    public static async ValueTask<List<int>> FindOutdatedAsync(Group group, int stripe, Func<int, int, Checksum> sumOf, BlockPool pool)
    {
        List<int> outdated = [];
        var (firstRow, rows) = (stripe * group.Shape.RowsPerStripe, group.Shape.RowsPerStripe);
        for (var cell = 0; cell < group.Layout.Cells; cell++)
        {
            var address = group.AddressOf(firstRow, cell);
            for (var copy = 1; address is { IsCurrent: true, Disk.Replicas: { } replicas }
                && copy < replicas.CopiesAt(address.OffsetBytes); copy++)
            {
                using var scratch = new BufferScope(pool);
                Memory<byte>[] blocks = [.. Enumerable.Range(0, rows).Select(_ => scratch.Rent())];
                await replicas.ReadCopyAsync(address.OffsetBytes, blocks, copy, Priority.Background);
                outdated.AddRange(Enumerable.Range(firstRow, rows)
                    .Where(row => sumOf(row, cell) is { HasBytes: true } sum && !sum.Matches(blocks[row - firstRow].Span)));
            }
        }

        return outdated;
    }
}
