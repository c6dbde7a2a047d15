using System.Runtime.CompilerServices;
using Motley.Checksums;
using Motley.Devices.Scheduling;
using Motley.Layouts;
using Motley.Log;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;

namespace Motley.Commit;

/// <summary>
/// Turns cached rows into updates: reads and checks whatever old cells their plans need, and computes the redundancy.
/// The first try takes every disk at its word until a checksum says otherwise. Only the rows for which that fails are done with care.
/// </summary>
/// <param name="runState">The pool's.</param>
/// <param name="pages">Holds the rows' checksum pages.</param>
/// <param name="results">Owns the cells that are computed.</param>
/// <param name="reads">Owns the cells that are read, for a slice of the rows at a time.</param>
internal sealed class RowEncoder(PoolRunState runState, PinnedPages pages, BufferScope results, BufferScope reads)
{
    private const int CellsAtOnce = 2048;

    private readonly ObjectArena<Row> _rows = new();
    private readonly ObjectArena<RowUpdate> _updates = new();
    private readonly IoBatch _io = new();
    private readonly List<(CachedRow New, Row Old)> _slice = [];
    private readonly List<(Row Row, int Cell, Memory<byte> Block)> _asked = [];
    private readonly List<RowUpdate> _encoded = [];

    /// <summary>The last slice had cells to read, and they took no time.</summary>
    public bool AreReadsInstant { get; set; }

    /// <summary>The updates are in the order of the rows, and last until the next call.</summary>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder<>))]
    public async ValueTask<List<RowUpdate>> EncodeAsync(List<CachedRow> cached)
    {
        _updates.TakeBackAll();
        _encoded.Clear();
        for (var next = 0; next < cached.Count;)
        {
            using var sliceReads = reads;
            next = PlanSlice(cached, next);
            var read = _io.ReadAsync();
            AreReadsInstant = _asked.Count > 0 && read.IsCompleted;
            await read;
            if (!LearnWhatWasRead())
            {
                await EncodeCarefullyAsync();
                continue;
            }

            EncodeSlice();
        }

        return _encoded;
    }

    /// <summary>
    /// To the code, a new unprotected block is a cell that is overwritten with zeros, and whose old bytes are not to be had.
    /// </summary>
    private Plan PlanWrite(Row row, bool rewritesParity)
    {
        var (layout, written, unavailable) = (row.Layout, row.Wanted | row.NewlyUnprotected, row.Unavailable | row.NewlyUnprotected);
        var redundancy = rewritesParity ? layout.Redundancy : layout.RedundancyOf(written);

        // In memory, reading a cell makes writing it cheaper.
        var free = row.Zeros | row.Unprotected | (AreReadsInstant && written.Count == 1 ? written : CellSet.None);
        if (layout.PlanWrite(written, redundancy, unavailable, free) is { } plan)
        {
            return plan;
        }

        var lost = layout.Unrecoverable(unavailable) & (layout.Data - written);
        Invariant.Holds(!lost.IsEmpty, (layout, written, unavailable));
        row.Unprotect(lost);
        return PlanWrite(row, rewritesParity);
    }

    private static void Aim(Row row, CachedRow cached)
    {
        row.Wanted = cached.Written;
        row.Avoid(cached.HasWrongRedundancy ? row.Layout.Redundancy : CellSet.None);
    }

    /// <summary>The read errors that make unprotected blocks.</summary>
    private static List<DiskAddress> CostlyErrors(List<Row> rows) =>
        [.. rows.Where(row => !row.NewlyUnprotected.IsEmpty).SelectMany(row => (row.Unread - row.Known).ToArray().Select(row.AddressOf))];

    /// <summary>Only zeros over zeros change nothing. The same bytes again may be all that stands in for a damaged block.</summary>
    private static bool ChangesAnything(CachedRow row, ReadOnlySpan<Checksum> sums)
    {
        foreach (var cell in row.Written)
        {
            if (!sums[cell].IsZero || !Block.IsZero(row.Cells[cell].Span))
            {
                return true;
            }
        }

        return row.RewritesParity;
    }

    /// <summary>Plans some rows from this one on, asks for their reads, and returns where it stopped.</summary>
    private int PlanSlice(List<CachedRow> cached, int next)
    {
        _rows.TakeBackAll();
        _io.Clear();
        _slice.Clear();
        _asked.Clear();
        for (var cells = 0; next < cached.Count && cells < CellsAtOnce; next++)
        {
            var sums = pages[cached[next].Key.Page][cached[next].Key.Index];
            if (ChangesAnything(cached[next], sums))
            {
                Plan(cached[next], _rows.Take().Reset(cached[next].Key, sums));
                cells += sums.Length;
            }
        }

        return next;
    }

    private void Plan(CachedRow cached, Row row)
    {
        _slice.Add((cached, row));
        Aim(row, cached);
        row.Plan = PlanWrite(row, cached.RewritesParity);
        foreach (var cell in row.Plan.Reads - row.Unprotected - row.Known - row.Bad)
        {
            var (address, block) = (row.AddressOf(cell), reads.Rent());
            _asked.Add((row, cell, block));
            _io.Add(address.Disk, address.OffsetBytes, block);
        }
    }

    /// <summary>Returns false if some cell is not as it should be.</summary>
    private bool LearnWhatWasRead()
    {
        var isAllSound = true;
        for (var piece = 0; piece < _asked.Count; piece++)
        {
            var (row, cell, block) = _asked[piece];
            if (_io.WasRead(piece) && row.Sums[cell].Matches(block.Span))
            {
                row.Learn(cell, block);
            }
            else
            {
                isAllSound = false;
            }
        }

        return isAllSound;
    }

    private async Task EncodeCarefullyAsync()
    {
        var (fetcher, rows) = (new RowFetcher(reads, Priority.Commit), _slice.ConvertAll(row => row.Old));
        var rewritten = _slice.Where(row => row.New.RewritesParity).Select(row => row.Old).ToHashSet();
        var rereads = new ReadRetryPolicy(runState);
        await FetchAsync();
        while (CostlyErrors(rows) is [_, ..] errors && await rereads.WaitAsync(errors))
        {
            reads.Dispose();
            _slice.ForEach(row => Aim(row.Old.Reset(row.New.Key, pages[row.New.Key.Page][row.New.Key.Index]), row.New));
            await FetchAsync();
        }

        EncodeSlice();
        rows.FindAll(row => !row.NewlyUnprotected.IsEmpty && row.Key.Group.IsWritable).ForEach(ListNewlyUnprotected);

        var damaged = rows.FindAll(row => !row.Damaged.IsEmpty && row.NewlyUnprotected.IsEmpty);
        damaged.ForEach(row => row.Wanted = CellSet.None);
        await fetcher.RecoverAsync(damaged);
        await RowFetcher.Repairs(damaged, Priority.Commit).RepairAsync();

        ValueTask FetchAsync() => fetcher.FetchAsync(rows, row => PlanWrite(row, rewritten.Contains(row)));
    }

    private void ListNewlyUnprotected(Row row)
    {
        foreach (var block in new GroupBlocks(row.Key.Group).Of(row.Key.Index, row.NewlyUnprotected))
        {
            row.Key.Group.Volume.NoteLoss(block, runState.Logger);
        }
    }

    private void EncodeSlice()
    {
        foreach (var (cached, row) in _slice)
        {
            _encoded.Add(Encode(row, cached));
        }
    }

    private RowUpdate Encode(Row row, CachedRow cached)
    {
        var update = _updates.Take().Begin(row.Key, row.Sums);
        var values = update.Values;
        foreach (var cell in cached.Written | row.NewlyUnprotected)
        {
            values[cell] = cached.Cells[cell].IsEmpty ? Block.Zero : cached.Cells[cell];
        }

        row.Compute(values, results);
        var sums = update.Sums.AsSpan();
        foreach (var cell in cached.Written)
        {
            sums[cell] = cached.Lost.Contains(cell) ? Checksum.Lost : Checksum.Of(values[cell].Span);
        }

        var isAllZeros = !sums[..row.Layout.DataCells].ContainsAnyExcept(Checksum.Zero);
        foreach (var cell in row.Plan!.Computed)
        {
            sums[cell] = isAllZeros ? Checksum.Zero : Checksum.Of(values[cell].Span);
        }

        var changed = cached.Written | row.Plan.Computed;
        return update.Finish(changed, changed - row.Zeros);
    }
}
