using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Motley.Directories;
using Motley.Layouts;
using Motley.Ledgers;
using Motley.Membership;
using Motley.Runtime;
using Motley.Scheduling;

namespace Motley.DataPath;

/// <summary>
/// Reads volumes in two passes. The first takes no lock and allocates nothing: it reads each block from its own disk straight into the
/// client's buffer, or decodes it there by a <see cref="Detour"/>, and keeps it if it matches the ledger. A block that does not may be
/// damaged, or may just have been overwritten meanwhile. So the second pass shares the gate, which holds off writes in place, looks the
/// block up again, and decodes and repairs it.
/// </summary>
internal sealed class VolumeReader(WriteCache cache, Ledger ledger, Gate gate, BlockPool blocks, Vitals vitals)
{
    private const int ChunkBlocks = 512;

    /// <summary>For all detours together. Reads beyond it wait their turn for the second pass.</summary>
    private const int MostDetourCells = 6144;

    private const int MostSpares = 512;

    /// <summary>Decoding takes many times the memory of what was asked for.</summary>
    private readonly Throttle _carefulReads = new(16);

    private readonly Stack<Reading> _readings = new();
    private readonly Stack<Detour> _detours = new();
    private readonly Streaks _streaks = new();
    private int _detourCells;

    [AsyncMethodBuilder(typeof(Pooled))]
    public async ValueTask ReadAsync(VolumeEntry volume, long offsetBytes, Memory<byte> target)
    {
        volume.CheckRange(offsetBytes, target.Length);
        while (!target.IsEmpty)
        {
            var (block, skip) = Math.DivRem(offsetBytes, Block.Bytes);
            var length = Math.Min(target.Length / Block.Bytes, ChunkBlocks) * Block.Bytes;
            if (skip == 0 && length > 0)
            {
                await ReadBlocksAsync(volume, block, target[..length]);
            }
            else
            {
                length = Math.Min(target.Length, Block.Bytes - (int)skip);
                await ReadPartAsync(volume, block, (int)skip, target[..length]);
            }

            target = target[length..];
            offsetBytes += length;
        }
    }

    [AsyncMethodBuilder(typeof(Pooled))]
    public async ValueTask ReadBlocksAsync(VolumeEntry volume, long firstBlock, Memory<byte> target)
    {
        var reading = _readings.TryPop(out var spare) ? spare : new Reading(cache, ledger);
        reading.Begin(volume, firstBlock, target);
        await ResolveAsync(reading, _streaks.Note(volume, firstBlock, reading.Lookups.Count));
        if (!await ReadDirectlyAsync(reading) && !await ReadCarefullyAsync(reading, avoidsDisks: true))
        {
            await ReadCarefullyAsync(reading, avoidsDisks: false);
        }

        reading.End();
        if (_readings.Count < MostSpares)
        {
            _readings.Push(reading);
        }
    }

    [AsyncMethodBuilder(typeof(Pooled))]
    private async ValueTask ReadPartAsync(VolumeEntry volume, long block, int skipBytes, Memory<byte> target)
    {
        var whole = blocks.Rent();
        try
        {
            await ReadBlocksAsync(volume, block, whole);
            whole.Slice(skipBytes, target.Length).CopyTo(target);
        }
        finally
        {
            blocks.Return(whole);
        }
    }

    [AsyncMethodBuilder(typeof(Pooled<>))]
    private async ValueTask<bool> ReadDirectlyAsync(Reading reading)
    {
        if (IsWorthARace(reading.Lookups) && reading.Lookups[0] is var first
            && await MirrorRace.ReadAsync(first.Row.Group, first.Row.Index, first.Cell, reading.Target, Priority.HastyRead) is { } copy)
        {
            return reading.Check(copy);
        }

        await (reading.Ask() ? reading.Transfer.ReadAsync() : ReadByDetourAsync(reading));
        return reading.Check();
    }

    [AsyncMethodBuilder(typeof(Pooled))]
    private async ValueTask ReadByDetourAsync(Reading reading)
    {
        var detour = _detours.TryPop(out var spare) ? spare : new Detour(ledger, blocks);
        detour.Ask(reading, MostDetourCells - _detourCells);
        _detourCells += detour.Cells;
        await reading.Transfer.ReadAsync();
        detour.Decode(reading);
        _detourCells -= detour.Cells;
        detour.Dispose();
        if (_detours.Count < MostSpares)
        {
            _detours.Push(detour);
        }
    }

    /// <summary>Only a read that lies within one cell can be served whole by any one copy.</summary>
    private static bool IsWorthARace(ReadOnlySpan<Lookup> lookups)
    {
        if (lookups is not [{ IsDone: false, Row: var (group, row), Cell: var cell }, ..] || !group.Slabs[0].Disk.Queue.KnowsArm
            || row + lookups.Length > group.Shape.RowsAround(row).End)
        {
            return false;
        }

        for (var index = 0; index < lookups.Length; index++)
        {
            if (lookups[index].IsDone || lookups[index].Cell != cell || lookups[index].Row != new RowKey(group, row + index))
            {
                return false;
            }
        }

        return MirrorRace.IsWorthIt(group, cell, group.PlaceOf(row, group.FastestCopy(row, cell)));
    }

    /// <summary>Returns false if some block could not be had without the disks that it avoided.</summary>
    private async ValueTask<bool> ReadCarefullyAsync(Reading reading, bool avoidsDisks)
    {
        using var turn = await _carefulReads.EnterAsync();
        using var pass = await gate.ShareAsync();
        using var pins = new PinnedPages(ledger, Priority.Read);
        await ResolveAsync(reading, streak: null);
        var open = reading.Lookups.Where(lookup => !lookup.IsDone).ToLookup(lookup => lookup.Row);
        await pins.AddAsync(open.Select(row => row.Key.Page));
        foreach (var rows in RowsToRecover(reading, pins).Values.Slices(ChunkBlocks, row => row.Layout.Cells))
        {
            using var scratch = new Scratch(blocks);
            var hasAvoided = avoidsDisks && Avoid(rows);
            await new RowFetcher(scratch, Priority.Read).RecoverAsync(rows);
            await RowFetcher.Repairs(rows, Priority.Read).RepairAsync();
            vitals.ThrowIfHalted();
            foreach (var (row, lookup) in rows.SelectMany(row => open[row.Key].Select(lookup => (row, lookup))))
            {
                if (!row.Known.Contains(lookup.Cell))
                {
                    return hasAvoided ? false : throw Lost(reading, lookup);
                }

                Block.Copy(row[lookup.Cell].Span, reading.TargetOf(lookup).Span);
            }
        }

        return true;
    }

    private static bool Avoid(List<Row> rows)
    {
        var all = CellSet.None;
        foreach (var row in rows)
        {
            var cells = row.Key.Group.AvoidedCells(row.Key.Index) - row.Known;
            row.Avoid(cells);
            all |= cells;
        }

        return !all.IsEmpty;
    }

    private static Dictionary<RowKey, Row> RowsToRecover(Reading reading, PinnedPages pins)
    {
        Dictionary<RowKey, Row> rows = [];
        foreach (var lookup in reading.Lookups.Where(lookup => !lookup.IsDone))
        {
            ref var row = ref CollectionsMarshal.GetValueRefOrAddDefault(rows, lookup.Row, out _);
            row ??= new Row(lookup.Row, pins[lookup.Row.Page][lookup.Row.Index]);
            row.Wanted |= CellSet.Of(lookup.Cell) | (CellSet.Of(lookup.Copy) & row.Layout.CopiesOf(lookup.Cell));
        }

        // The neighbours that the first pass read need not be read again.
        foreach (var lookup in reading.Lookups.Where(lookup => lookup.IsDone && !lookup.Sum.IsZero))
        {
            if (rows.TryGetValue(lookup.Row, out var row) && row.Sums[lookup.Cell] == lookup.Sum)
            {
                row.Learn(lookup.Cell, reading.TargetOf(lookup));
            }
        }

        return rows;
    }

    /// <summary>Brings in the pages that it takes to resolve a reading, and those that its streak will want next.</summary>
    [AsyncMethodBuilder(typeof(Pooled))]
    private async ValueTask ResolveAsync(Reading reading, int? streak)
    {
        PinnedPages? pins = null;
        try
        {
            vitals.ThrowIfHalted();
            for (var next = 0; reading.TryResolve(ref next) is { } missing; vitals.ThrowIfHalted())
            {
                if (streak is { } number && !ledger.IsOnItsWay(missing)
                    && _streaks.TakePages(number, missing.Group.Shape) is > 1 and var pages)
                {
                    streak = null;
                    await ledger.ReadAheadAsync(missing, pages);
                }
                else
                {
                    await (pins ??= new PinnedPages(ledger, Priority.Read)).AddAsync(missing);
                }
            }
        }
        finally
        {
            pins?.Dispose();
        }
    }

    private MotleyException Lost(Reading reading, Lookup lookup)
    {
        var (volume, group) = (reading.Volume, lookup.Row.Group);
        if (group.IsWritable)
        {
            volume.NoteLoss(lookup.Block, vitals.Logger);
        }

        return reading.Unreadable(lookup.Block, group.IsWritable);
    }
}
