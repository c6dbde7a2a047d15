using Motley.Directories;
using Motley.Ledgers;
using Motley.Runtime;
using Motley.Scheduling;

namespace Motley.DataPath;

/// <summary>
/// Holds echoes to the ledger. One that does not match is outdated, as a crash leaves some, and so is never held against its disk.
/// Where a block has no echoes, all of this does nothing.
/// </summary>
internal static class EchoCare
{
    /// <summary>Looks for a block whose primary is damaged among its echoes.</summary>
    public static async ValueTask<bool> TryReadAsync(Place place, Checksum sum, Memory<byte> target, Priority priority)
    {
        for (var copy = 1; place.Disk.Echoes is { } echoes && copy < echoes.CopiesAt(place.OffsetBytes); copy++)
        {
            await echoes.ReadCopyAsync(place.OffsetBytes, new[] { target }, copy, priority);
            if (sum.Matches(target.Span))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Has the echoes of the wanted cells written again. Those of damaged ones follow their repair.</summary>
    public static async ValueTask RefreshAsync(IReadOnlyList<Row> rows)
    {
        foreach (var row in rows)
        {
            foreach (var cell in (row.Wanted & row.Known) - row.Bad - row.Zeros)
            {
                var place = row.PlaceOf(cell);
                await (place.Disk.Echoes?.RefreshAsync(place.OffsetBytes, row[cell]) ?? default);
            }
        }
    }

    /// <summary>The rows of a stripe that have an echo which does not match its checksum.</summary>
    public static async ValueTask<List<int>> FindOutdatedAsync(Group group, int stripe, Func<int, int, Checksum> sumOf, BlockPool pool)
    {
        List<int> outdated = [];
        var (firstRow, rows) = (stripe * group.Shape.RowsPerStripe, group.Shape.RowsPerStripe);
        for (var cell = 0; cell < group.Layout.Cells; cell++)
        {
            var place = group.PlaceOf(firstRow, cell);
            for (var copy = 1; place is { IsCurrent: true, Disk.Echoes: { } echoes } && copy < echoes.CopiesAt(place.OffsetBytes); copy++)
            {
                using var scratch = new Scratch(pool);
                Memory<byte>[] blocks = [.. Enumerable.Range(0, rows).Select(_ => scratch.Rent())];
                await echoes.ReadCopyAsync(place.OffsetBytes, blocks, copy, Priority.Background);
                outdated.AddRange(Enumerable.Range(firstRow, rows)
                    .Where(row => sumOf(row, cell) is { HasBytes: true } sum && !sum.Matches(blocks[row - firstRow].Span)));
            }
        }

        return outdated;
    }
}
