using Motley.Directories;
using Motley.Disks;
using Motley.Layouts;
using Motley.Membership;
using Motley.Runtime;
using Motley.Scheduling;

namespace Motley.DataPath;

/// <summary>
/// Runs the reads of plans for many rows at once. Every cell is checked before it is used; one that fails is blamed on its disk,
/// and its row is planned again without it. The rows must not be overwritten meanwhile.
/// </summary>
/// <param name="scratch">Owns the cells that are read and decoded.</param>
/// <param name="priority">Whom the reads are for.</param>
/// <param name="expectsDamage">After a power cut, torn cells are no fault of their disks.</param>
internal readonly struct RowFetcher(Scratch scratch, Priority priority, bool expectsDamage = false)
{
    /// <summary>Leaves each row with a plan whose reads are done, or with none if there can be none.</summary>
    public async ValueTask FetchAsync(IReadOnlyList<Row> rows, Func<Row, Plan?> plan)
    {
        while (rows.Count > 0)
        {
            rows = await ReadAsync(rows, row => (row.Plan = plan(row)) is null ? CellSet.None : row.Plan.Reads - row.Orphans);
        }
    }

    /// <summary>Reads cells from their own places, and returns the rows in which one failed.</summary>
    public async ValueTask<IReadOnlyList<Row>> ReadAsync(IReadOnlyList<Row> rows, Func<Row, CellSet> cells)
    {
        var transfer = new Transfer(priority);
        List<(Row Row, int Cell, Place Place, Memory<byte> Block)> reads = [];
        foreach (var row in rows)
        {
            foreach (var cell in cells(row) - row.Known - row.Bad)
            {
                var place = row.PlaceOf(cell);
                reads.Add((row, cell, place, scratch.Rent()));
                transfer.Add(place.Disk, place.OffsetBytes, reads[^1].Block);
            }
        }

        await transfer.ReadAsync();
        List<Row> failed = [];
        GroupBlocks? blocks = null;
        for (var piece = 0; piece < reads.Count; piece++)
        {
            var (row, cell, place, block) = reads[piece];
            if (transfer.WasRead(piece) && row.Sums[cell].Matches(block.Span))
            {
                row.Learn(cell, block);
                continue;
            }

            row.Reject(cell);
            row.Unread |= !transfer.WasRead(piece) && place.Disk.InService ? CellSet.Of(cell) : CellSet.None;
            if (!expectsDamage)
            {
                // The place as it was: its disk may have caught up since the read.
                if (!IsListed(row, ref blocks))
                {
                    place.Blame(transfer.WasRead(piece));
                }

                if (await EchoCare.TryReadAsync(place, row.Sums[cell], block, priority) || await TryFormerSlabsAsync(row, cell, block))
                {
                    row.Learn(cell, block);
                }
            }

            if (failed.Count == 0 || failed[^1] != row)
            {
                failed.Add(row);
            }
        }

        return failed;
    }

    /// <summary>Makes the wanted and the damaged cells known, as far as the redundancy reaches. Writes only echoes.</summary>
    public async ValueTask RecoverAsync(IReadOnlyList<Row> rows)
    {
        await ReadAsync(rows, row => row.Wanted);
        await (expectsDamage ? default : EchoCare.RefreshAsync(rows));
        await FetchAsync(rows, row =>
            row.Layout.PlanRead(((row.Wanted | row.Damaged) & row.Unavailable) - row.Unrecoverable, row.Unavailable));
        foreach (var row in rows.Where(row => row.Plan is { Computed.IsEmpty: false }))
        {
            var decoded = new Memory<byte>[row.Sums.Length];
            row.Compute(decoded, scratch);
            foreach (var cell in row.Plan!.Computed)
            {
                if (row.Sums[cell].Matches(decoded[cell].Span))
                {
                    row.Learn(cell, decoded[cell]);
                }
            }
        }
    }

    /// <summary>The writes that put recovered cells in the place of damaged ones.</summary>
    public static Transfer Repairs(IEnumerable<Row> rows, Priority priority)
    {
        var transfer = new Transfer(priority);
        foreach (var row in rows)
        {
            row.AddWrites(row.Damaged & row.Known, transfer);
        }

        return transfer;
    }

    /// <summary>The damage in a listed row has been counted, and a cell that a rebuild had to leave out is no fault of its disk.</summary>
    private static bool IsListed(Row row, ref GroupBlocks? blocks)
    {
        if (!row.Key.Group.Volume.HasUnreadableBlocks)
        {
            return false;
        }

        blocks = blocks?.Group == row.Key.Group ? blocks : new GroupBlocks(row.Key.Group);
        return blocks.IsListed(row.Key.Index);
    }

    private async ValueTask<bool> TryFormerSlabsAsync(Row row, int cell, Memory<byte> target)
    {
        foreach (var (disk, offsetBytes, _) in row.Key.Group.FormerPlacesOf(row.Key.Index, cell))
        {
            if (await disk.ReadAsync(offsetBytes, new[] { target }, priority) == IoStatus.Ok && row.Sums[cell].Matches(target.Span))
            {
                return true;
            }
        }

        return false;
    }
}
