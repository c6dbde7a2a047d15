using System.Runtime.InteropServices;
using Motley.Directories;
using Motley.Layouts;
using Motley.Ledgers;
using Motley.Membership;
using Motley.Runtime;
using Motley.Scheduling;

namespace Motley.DataPath;

/// <summary>
/// Reads volumes in two passes. The first takes no lock: it reads each block from its own disk straight into the client's buffer,
/// and keeps it if it matches the ledger. A block that does not may be damaged, or may just have been overwritten meanwhile.
/// So the second pass shares the gate, which holds off writes in place, looks the block up again, and decodes and repairs it.
/// </summary>
internal sealed class VolumeReader(WriteCache cache, Ledger ledger, Gate gate, BlockPool blocks, Vitals vitals)
{
    private const int ChunkBlocks = 512;

    /// <summary>Decoding takes many times the memory of what was asked for.</summary>
    private readonly Throttle _carefulReads = new(16);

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
                using var scratch = new Scratch(blocks);
                var whole = scratch.Rent();
                await ReadBlocksAsync(volume, block, whole);
                length = Math.Min(target.Length, Block.Bytes - (int)skip);
                whole.Slice((int)skip, length).CopyTo(target);
            }

            target = target[length..];
            offsetBytes += length;
        }
    }

    public async ValueTask ReadBlocksAsync(VolumeEntry volume, long firstBlock, Memory<byte> target)
    {
        var lookups = new Lookup[target.Length / Block.Bytes];
        for (var index = 0; index < lookups.Length; index++)
        {
            lookups[index] = new Lookup { Block = firstBlock + index, Target = target.Slice(index * Block.Bytes, Block.Bytes) };
        }

        if (!await ReadDirectlyAsync(volume, lookups, target) && !await ReadCarefullyAsync(volume, lookups, avoidsDisks: true))
        {
            await ReadCarefullyAsync(volume, lookups, avoidsDisks: false);
        }
    }

    private async ValueTask<bool> ReadDirectlyAsync(VolumeEntry volume, Lookup[] lookups, Memory<byte> target)
    {
        await ResolveAsync(volume, lookups);
        if (IsWorthARace(lookups) && lookups[0] is var first
            && await MirrorRace.ReadAsync(first.Row.Group, first.Row.Index, first.Cell, target, Priority.HastyRead) is { } copy)
        {
            return Check(lookups, copy);
        }

        var transfer = new Transfer(Priority.HastyRead);
        ((Group?, int Stripe, int Cell) Asked, int Copy) choice = default;
        foreach (ref var lookup in lookups.AsSpan())
        {
            if (!lookup.IsDone)
            {
                // A cell comes whole from one copy.
                var (group, row) = lookup.Row;
                var asked = (group, group.Shape.StripeOf(row), lookup.Cell);
                choice = asked == choice.Asked ? choice : (asked, group.FastestCopy(row, lookup.Cell));
                var place = group.PlaceOf(row, lookup.Copy = choice.Copy);
                var isWorthAsking = place.Disk.InService && !(place.Disk.IsAvoided && group.Margin > 0);
                lookup.Piece = isWorthAsking ? transfer.Add(place.Disk, place.OffsetBytes, lookup.Target) : null;
            }
        }

        await transfer.ReadAsync();
        var allDone = true;
        foreach (ref var lookup in lookups.AsSpan())
        {
            lookup.IsDone |= lookup.Piece is { } piece && transfer.WasRead(piece) && lookup.Sum.Matches(lookup.Target.Span);
            allDone &= lookup.IsDone;
        }

        return allDone;
    }

    /// <summary>Only a read that lies within one cell can be served whole by any one copy.</summary>
    private static bool IsWorthARace(Lookup[] lookups)
    {
        if (lookups is not [{ IsDone: false, Row: var (group, row), Cell: var cell }, ..] || !group.Slabs[0].Disk.Queue.KnowsArm
            || row + lookups.Length > group.Shape.RowsAround(row).End)
        {
            return false;
        }

        foreach (var (index, lookup) in lookups.Index())
        {
            if (lookup.IsDone || lookup.Cell != cell || lookup.Row != new RowKey(group, row + index))
            {
                return false;
            }
        }

        return MirrorRace.IsWorthIt(group, cell, group.PlaceOf(row, group.FastestCopy(row, cell)));
    }

    private static bool Check(Lookup[] lookups, int copy)
    {
        foreach (ref var lookup in lookups.AsSpan())
        {
            (lookup.Copy, lookup.IsDone) = (copy, lookup.Sum.Matches(lookup.Target.Span));
        }

        return Array.TrueForAll(lookups, lookup => lookup.IsDone);
    }

    /// <summary>Returns false if some block could not be had without the disks that it avoided.</summary>
    private async ValueTask<bool> ReadCarefullyAsync(VolumeEntry volume, Lookup[] lookups, bool avoidsDisks)
    {
        using var turn = await _carefulReads.EnterAsync();
        using var pass = await gate.ShareAsync();
        using var pins = new PinnedPages(ledger, Priority.Read);
        await ResolveAsync(volume, lookups);
        var open = lookups.Where(lookup => !lookup.IsDone).ToLookup(lookup => lookup.Row);
        await pins.AddAsync(open.Select(row => row.Key.Page));
        foreach (var rows in RowsToRecover(lookups, pins).Values.Slices(ChunkBlocks, row => row.Layout.Cells))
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
                    return hasAvoided ? false : throw Lost(volume, lookup);
                }

                Block.Copy(row[lookup.Cell].Span, lookup.Target.Span);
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

    private static Dictionary<RowKey, Row> RowsToRecover(Lookup[] lookups, PinnedPages pins)
    {
        Dictionary<RowKey, Row> rows = [];
        foreach (var lookup in lookups.Where(lookup => !lookup.IsDone))
        {
            ref var row = ref CollectionsMarshal.GetValueRefOrAddDefault(rows, lookup.Row, out _);
            row ??= new Row(lookup.Row, pins[lookup.Row.Page][lookup.Row.Index]);
            row.Wanted |= CellSet.Of(lookup.Cell) | (CellSet.Of(lookup.Copy) & row.Layout.CopiesOf(lookup.Cell));
        }

        // The neighbours that the first pass read need not be read again.
        foreach (var lookup in lookups.Where(lookup => lookup.IsDone && !lookup.Sum.IsZero))
        {
            if (rows.TryGetValue(lookup.Row, out var row) && row.Sums[lookup.Cell] == lookup.Sum)
            {
                row.Learn(lookup.Cell, lookup.Target);
            }
        }

        return rows;
    }

    /// <summary>Finishes the blocks that need no read, and finds the checksums of the others.</summary>
    private async ValueTask ResolveAsync(VolumeEntry volume, Lookup[] lookups)
    {
        PinnedPages? pins = null;
        try
        {
            for (var next = 0; TryResolve(volume, lookups, ref next) is { } missing;)
            {
                await (pins ??= new PinnedPages(ledger, Priority.Read)).AddAsync(missing);
            }
        }
        finally
        {
            pins?.Dispose();
        }
    }

    /// <summary>Goes on until it needs a page that is not in memory, and returns that page.</summary>
    private PageKey? TryResolve(VolumeEntry volume, Lookup[] lookups, ref int next)
    {
        vitals.ThrowIfHalted();
        volume.ThrowIfDropped();
        for (; next < lookups.Length; next++)
        {
            ref var lookup = ref lookups[next];
            if (lookup.IsDone)
            {
                continue;
            }

            lookup.Sum = Checksum.Zero;
            Memory<byte> cached = default;
            if (volume.Locate(lookup.Block, 1) is { Group: { } group } stretch)
            {
                (var row, lookup.Cell) = group.Shape.Locate(stretch.GroupBlock);
                lookup.Row = group.LostRows[row] ? throw Unreadable(volume, lookup.Block, canOverwrite: false) : new RowKey(group, row);
                if (!cache.TryGet(lookup.Row, lookup.Cell, out cached))
                {
                    if (!ledger.TryGet(lookup.Row.Page, out var page))
                    {
                        return lookup.Row.Page;
                    }

                    lookup.Sum = page is null ? Checksum.Zero : page[row][lookup.Cell];
                }
            }

            if (lookup.Sum.IsZero)
            {
                Block.Copy((cached.IsEmpty ? Block.Zero : cached).Span, lookup.Target.Span);
                lookup.IsDone = true;
            }
        }

        return null;
    }

    private static MotleyException Unreadable(VolumeEntry volume, long block, bool canOverwrite) => new(
        MotleyError.Unavailable,
        $"The block at offset {block * Block.Bytes} of volume '{volume.Name}' cannot be read: more of its disks are missing or damaged " +
        $"than {volume.Scheme} tolerates. Reconnect any missing disks{(canOverwrite ? ", or overwrite the block" : "")}.");

    private MotleyException Lost(VolumeEntry volume, Lookup lookup)
    {
        var group = lookup.Row.Group;
        if (group.IsWritable)
        {
            volume.NoteLoss(lookup.Block, group.AbsentMembers.IsEmpty ? volume.LostBlocks : volume.UnreachableBlocks, vitals.Logger);
        }

        return Unreadable(volume, lookup.Block, group.IsWritable);
    }

    private struct Lookup
    {
        public long Block;
        public Memory<byte> Target;
        public RowKey Row;
        public int Cell;
        public int Copy;
        public Checksum Sum;
        public int? Piece;
        public bool IsDone;
    }
}
