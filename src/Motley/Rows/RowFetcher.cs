using Motley.Devices;
using Motley.Devices.Scheduling;
using Motley.Layouts;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Rows;

/// <summary>
/// Runs the reads of plans for many rows at once. Every cell is checked before it is used; one that fails is blamed on its disk,
/// and its row is planned again without it. The rows must not be overwritten meanwhile.
/// </summary>
/// <param name="scratch">Owns the cells that are read and decoded.</param>
/// <param name="priority">Whom the reads are for.</param>
/// <param name="expectsDamage">After a power cut, torn cells are no fault of their disks.</param>
internal readonly struct RowFetcher(BufferScope scratch, Priority priority, bool expectsDamage = false)
{
    /// <summary>Leaves each row with a plan whose reads are done, or with none if there can be none.</summary>
    public async ValueTask FetchAsync(IReadOnlyList<Row> rows, Func<Row, Plan?> plan)
    {
        while (rows.Count > 0)
        {
            rows = await ReadAsync(rows, row => (row.Plan = plan(row)) is null ? CellSet.None : row.Plan.Reads - row.Unprotected);
        }
    }

    /// <summary>Reads cells from their own places, and returns the rows in which one failed.</summary>
    public async ValueTask<IReadOnlyList<Row>> ReadAsync(IReadOnlyList<Row> rows, Func<Row, CellSet> cells)
    {
        var io = new IoBatch(priority);
        List<(Row Row, int Cell, DiskAddress Place, Memory<byte> Block)> reads = [];
        foreach (var row in rows)
        {
            foreach (var cell in cells(row) - row.Known - row.Bad)
            {
                var address = row.AddressOf(cell);
                reads.Add((row, cell, address, scratch.Rent()));
                io.Add(address.Disk, address.OffsetBytes, reads[^1].Block);
            }
        }

        await io.ReadAsync();
        List<Row> failed = [];
        GroupBlocks? blocks = null;
        for (var piece = 0; piece < reads.Count; piece++)
        {
            var (row, cell, address, block) = reads[piece];
            if (io.WasRead(piece) && row.Sums[cell].Matches(block.Span))
            {
                row.Learn(cell, block);
                continue;
            }

            row.Reject(cell);
            row.Unread |= !io.WasRead(piece) && address.Disk.InService ? CellSet.Of(cell) : CellSet.None;
            if (!expectsDamage)
            {
                // The place as it was: its disk may have caught up since the read.
                if (!IsListed(row, ref blocks))
                {
                    address.Blame(io.WasRead(piece));
                }

                if (await ReplicaVerifier.TryReadAsync(address, row.Sums[cell], block, priority)
                    || await TryFormerSlabsAsync(row, cell, block))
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

    /// <summary>Makes the wanted and the damaged cells known, as far as the redundancy reaches. Writes only replicas.</summary>
    public async ValueTask RecoverAsync(IReadOnlyList<Row> rows)
    {
        await ReadAsync(rows, row => row.Wanted);
        if (!expectsDamage)
        {
            await ReplicaVerifier.RefreshAsync(rows);
        }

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
    public static IoBatch Repairs(IEnumerable<Row> rows, Priority priority)
    {
        var io = new IoBatch(priority);
        foreach (var row in rows)
        {
            row.AddWrites(row.Damaged & row.Known, io);
        }

        return io;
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
        foreach (var (disk, offsetBytes, _) in row.Key.Group.FormerAddressesOf(row.Key.Index, cell))
        {
            if (await disk.Io.ReadAsync(offsetBytes, new[] { target }, priority) == IoStatus.Ok && row.Sums[cell].Matches(target.Span))
            {
                return true;
            }
        }

        return false;
    }
}
