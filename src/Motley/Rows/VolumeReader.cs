using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Motley.Checksums;
using Motley.Devices.Scheduling;
using Motley.Layouts;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Rows;

/// <summary>
/// Reads volumes in two passes. The first takes no lock and allocates nothing: it reads each block from its own disk straight into the
/// client's buffer, or decodes it there by a <see cref="DegradedRead"/>, and keeps it if it matches the checksum table. A block that does
/// not may be damaged, or may just have been overwritten meanwhile. So the second pass shares the row lock, which holds off writes in
/// place, looks the block up again, and decodes and repairs it. Before either, a <see cref="DigestRead"/> may spare the checksum pages.
/// </summary>
internal sealed class VolumeReader(WriteCache cache, ChecksumTable checksums, AsyncRwLock rowLock, BlockPool blocks, PoolRunState runState)
{
    private const int ChunkBlocks = 512;

    /// <summary>For all degraded reads together. Reads beyond it wait their turn for the second pass.</summary>
    private const int MostDegradedReadCells = 6144;

    private const int MostIdle = 512;

    /// <summary>Decoding takes many times the memory of what was asked for.</summary>
    private readonly AsyncSemaphore _carefulReads = new(16);

    private readonly ObjectPool<ReadContext> _contexts = new(() => new ReadContext(cache, checksums), MostIdle);
    private readonly ObjectPool<DegradedRead> _degradedReads = new(() => new DegradedRead(checksums, blocks), MostIdle);
    private readonly ReadStreamDetector _streams = new();
    private readonly BlockPool _cells = new(blocks.IsDummy, CellDigests.MostCellBlocks * Block.Bytes);
    private int _degradedReadCells;

    private ObjectPool<DigestRead> DigestReads => field ??= new(() => new DigestRead(checksums.Digests, _cells), MostIdle);

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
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

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    public async ValueTask ReadBlocksAsync(VolumeEntry volume, long firstBlock, Memory<byte> target)
    {
        var context = _contexts.Rent();
        context.Begin(volume, firstBlock, target);
        var stream = _streams.Note(volume, firstBlock, context.Lookups.Count);
        if (checksums.Digests.UsedBytes > 0)
        {
            await ReadByDigestsAsync(context, _streams.HasGoneOn(stream));
        }

        await ResolveAsync(context, stream);
        if (!await ReadDirectlyAsync(context) && !await ReadCarefullyAsync(context, avoidsDisks: true))
        {
            await ReadCarefullyAsync(context, avoidsDisks: false);
        }

        context.End();
        _contexts.Return(context);
    }

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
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

    /// <summary>Does nothing if all the pages that the read needs are in memory.</summary>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    private async ValueTask ReadByDigestsAsync(ReadContext context, bool isStream)
    {
        runState.ThrowIfHalted();
        var next = 0;
        if (context.TryResolve(ref next) is null)
        {
            return;
        }

        var read = DigestReads.Rent();
        context.Locate();
        if (read.TryPlan(context, isStream))
        {
            await read.RunAsync(context);
        }

        DigestReads.Return(read);
    }

    [AsyncMethodBuilder(typeof(PooledTaskBuilder<>))]
    private async ValueTask<bool> ReadDirectlyAsync(ReadContext context)
    {
        if (IsWorthTying(context.Lookups) && context.Lookups[0] is var first
            && await TiedMirrorRead.ReadAsync(
                first.Row.Group, first.Row.Index, first.Cell, context.Target, Priority.FailFastRead) is { } copy)
        {
            return context.Check(copy);
        }

        if (context.Ask())
        {
            await context.Io.ReadAsync();
        }
        else
        {
            await ReadByDegradedReadAsync(context);
        }

        return context.Check();
    }

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    private async ValueTask ReadByDegradedReadAsync(ReadContext context)
    {
        var degradedRead = _degradedReads.Rent();
        degradedRead.Ask(context, MostDegradedReadCells - _degradedReadCells);
        _degradedReadCells += degradedRead.Cells;
        await context.Io.ReadAsync();
        degradedRead.Decode(context);
        _degradedReadCells -= degradedRead.Cells;
        degradedRead.Dispose();
        _degradedReads.Return(degradedRead);
    }

    /// <summary>Only a read that lies within one cell can be served whole by any one copy.</summary>
    private static bool IsWorthTying(ReadOnlySpan<BlockLookup> lookups)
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

        return TiedMirrorRead.IsWorthIt(group, cell, group.AddressOf(row, group.FastestCopy(row, cell)));
    }

    /// <summary>Returns false if some block could not be had without the disks that it avoided.</summary>
    private async ValueTask<bool> ReadCarefullyAsync(ReadContext context, bool avoidsDisks)
    {
        using var turn = await _carefulReads.EnterAsync();
        using var held = await rowLock.EnterSharedAsync();
        using var pins = new PinnedPages(checksums, Priority.Read);
        await ResolveAsync(context, stream: null);
        var open = context.Lookups.Where(lookup => !lookup.IsDone).ToLookup(lookup => lookup.Row);
        await pins.AddAsync(open.Select(row => row.Key.Page));
        foreach (var rows in RowsToRecover(context, pins).Values.Slices(ChunkBlocks, row => row.Layout.Cells))
        {
            using var scratch = new BufferScope(blocks);
            var hasAvoided = avoidsDisks && Avoid(rows);
            await new RowFetcher(scratch, Priority.Read).RecoverAsync(rows);
            await RowFetcher.Repairs(rows, Priority.Read).RepairAsync();
            runState.ThrowIfHalted();
            foreach (var (row, lookup) in rows.SelectMany(row => open[row.Key].Select(lookup => (row, lookup))))
            {
                if (!row.Known.Contains(lookup.Cell))
                {
                    var isGivenUp = row.Sums[lookup.Cell] == Checksum.Lost && !pins[row.Key.Page].IsUnreadable;
                    return hasAvoided ? false : throw Lost(context, lookup, isGivenUp);
                }

                Block.Copy(row[lookup.Cell].Span, context.TargetOf(lookup).Span);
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

    private static Dictionary<RowKey, Row> RowsToRecover(ReadContext context, PinnedPages pins)
    {
        Dictionary<RowKey, Row> rows = [];
        foreach (var lookup in context.Lookups.Where(lookup => !lookup.IsDone))
        {
            ref var row = ref CollectionsMarshal.GetValueRefOrAddDefault(rows, lookup.Row, out _);
            row ??= new Row(lookup.Row, pins[lookup.Row.Page][lookup.Row.Index]);
            row.Wanted |= CellSet.Of(lookup.Cell) | (CellSet.Of(lookup.Copy) & row.Layout.CopiesOf(lookup.Cell));
        }

        // The neighbours that the first pass read need not be read again.
        foreach (var lookup in context.Lookups.Where(lookup => lookup.IsDone && !lookup.Sum.IsZero))
        {
            if (rows.TryGetValue(lookup.Row, out var row) && row.Sums[lookup.Cell] == lookup.Sum)
            {
                row.Learn(lookup.Cell, context.TargetOf(lookup));
            }
        }

        return rows;
    }

    /// <summary>Brings in the pages that it takes to resolve a reading, and those that its stream will want next.</summary>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    private async ValueTask ResolveAsync(ReadContext context, int? stream)
    {
        PinnedPages? pins = null;
        try
        {
            runState.ThrowIfHalted();
            for (var next = 0; context.TryResolve(ref next) is { } missing; runState.ThrowIfHalted())
            {
                if (stream is { } number && !checksums.IsOnItsWay(missing)
                    && _streams.TakePages(number, missing.Group.Shape) is > 1 and var pages)
                {
                    stream = null;
                    await checksums.ReadAheadAsync(missing, pages);
                }
                else
                {
                    await (pins ??= new PinnedPages(checksums, Priority.Read)).AddAsync(missing);
                }
            }
        }
        finally
        {
            pins?.Dispose();
        }
    }

    private MotleyException Lost(ReadContext context, BlockLookup lookup, bool isGivenUp)
    {
        var (volume, group) = (context.Volume, lookup.Row.Group);
        if (group.IsWritable)
        {
            volume.NoteLoss(lookup.Block, runState.Logger);
        }

        return context.Unreadable(lookup.Block, group.IsWritable, isGivenUp);
    }
}
