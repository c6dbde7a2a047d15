using Motley.DataPath;
using Motley.Layouts;
using Motley.Ledgers;
using Motley.Logs;
using Motley.Runtime;
using Motley.Scheduling;

namespace Motley.Commits;

/// <summary>Turns cached rows into updates: reads and checks whatever old cells their plans need, and computes the redundancy.</summary>
/// <param name="pages">Holds the rows' ledger pages.</param>
/// <param name="results">Owns the cells that are computed.</param>
/// <param name="blocks">Lends room for the cells that are read.</param>
internal sealed class RowEncoder(PinnedPages pages, Scratch results, BlockPool blocks)
{
    private const int CellsAtOnce = 2048;

    public async Task<List<RowUpdate>> EncodeAsync(IEnumerable<CachedRow> cached)
    {
        List<RowUpdate> updates = [];
        foreach (var slice in cached.Where(ChangesAnything).Slices(CellsAtOnce, row => row.Key.Group.Layout.Cells))
        {
            using var reads = new Scratch(blocks);
            var fetcher = new RowFetcher(reads, Priority.Commit);
            var rows = slice.ConvertAll(AsStored);
            var restated = slice.Where(row => row.IsRestated).Select(row => row.Key).ToHashSet();
            await fetcher.FetchAsync(rows, row => PlanWrite(row, restated.Count > 0 && restated.Contains(row.Key)));
            updates.AddRange(rows.Zip(slice, Encode));

            var damaged = rows.FindAll(row => !row.Damaged.IsEmpty && row.NewOrphans.IsEmpty);
            damaged.ForEach(row => row.Wanted = CellSet.None);
            await fetcher.RecoverAsync(damaged);
            await RowFetcher.Repairs(damaged, Priority.Commit).RepairAsync();
        }

        return updates;
    }

    /// <summary>To the code, a new orphan is a cell that is overwritten with zeros, and whose old bytes are not to be had.</summary>
    private static Plan PlanWrite(Row row, bool isRestated)
    {
        var (layout, written, unavailable) = (row.Layout, row.Wanted | row.NewOrphans, row.Unavailable | row.NewOrphans);
        var redundancy = isRestated ? layout.Redundancy : layout.RedundancyOf(written);
        if (layout.PlanWrite(written, redundancy, unavailable, row.Zeros | row.Orphans) is { } plan)
        {
            return plan;
        }

        var lost = layout.Unrecoverable(unavailable) & (layout.Data - written);
        Invariant.Holds(!lost.IsEmpty, (layout, written, unavailable));
        row.Orphan(lost);
        return PlanWrite(row, isRestated);
    }

    private Row AsStored(CachedRow cached)
    {
        var row = new Row(cached.Key, SumsOf(cached)) { Wanted = cached.Written };
        row.Avoid(cached.HasWrongRedundancy ? row.Layout.Redundancy : CellSet.None);
        return row;
    }

    private Span<Checksum> SumsOf(CachedRow row) => pages[row.Key.Page][row.Key.Index];

    /// <summary>Only zeros over zeros change nothing. The same bytes again may be all that stands in for a damaged block.</summary>
    private bool ChangesAnything(CachedRow row)
    {
        foreach (var cell in row.Written)
        {
            if (!SumsOf(row)[cell].IsZero || !Block.IsZero(row.Cells[cell].Span))
            {
                return true;
            }
        }

        return row.IsRestated;
    }

    private RowUpdate Encode(Row row, CachedRow cached)
    {
        var values = new Memory<byte>[row.Sums.Length];
        foreach (var cell in cached.Written | row.NewOrphans)
        {
            values[cell] = cached.Cells[cell].IsEmpty ? Block.Zero : cached.Cells[cell];
        }

        row.Compute(values, results);
        var changed = cached.Written | row.Plan!.Computed;
        Checksum[] sums = [.. row.Sums];
        foreach (var cell in cached.Written)
        {
            sums[cell] = cached.Lost.Contains(cell) ? Checksum.Lost : Checksum.Of(values[cell].Span);
        }

        var isAllZeros = !sums.AsSpan(0, row.Layout.DataCells).ContainsAnyExcept(Checksum.Zero);
        foreach (var cell in row.Plan.Computed)
        {
            sums[cell] = isAllZeros ? Checksum.Zero : Checksum.Of(values[cell].Span);
        }

        return new RowUpdate(row.Key, changed, changed - row.Zeros, sums) { Values = values };
    }
}
