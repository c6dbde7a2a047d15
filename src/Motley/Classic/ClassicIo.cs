using System.Runtime.InteropServices;
using Motley.Devices;
using Motley.Devices.Scheduling;
using Motley.Layouts;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Requests;
using Motley.Rows;

namespace Motley.Classic;

/// <summary>
/// The data path of the papers: the same metadata, layouts and disk queues, but parity is updated in place with no log, cache or
/// checksums. It has the write hole, so only the simulator uses it. Requests are whole blocks of a reserved volume.
/// </summary>
/// <param name="store">The pool.</param>
/// <param name="holdsDisks">A disk that has read a cell for an update serves nothing else until it has written it.</param>
/// <param name="locks">Shared with the job scheduler.</param>
/// <param name="steps">The job scheduler's part.</param>
internal sealed class ClassicIo(Store store, bool holdsDisks, RowLocks locks, ClassicSteps steps) : IVolumeIo
{
    /// <summary>Runs the reads and the arithmetic of some bands, planning again for as long as reads fail.</summary>
    public static async ValueTask ComputeAsync(List<RowBand> bands, Action<RowBand> plan, Priority priority)
    {
        while (true)
        {
            var io = new IoBatch(priority);
            foreach (var band in bands)
            {
                plan(band);
                band.AddReads(io);
            }

            await io.ReadAsync();
            var allRead = true;
            foreach (var band in bands)
            {
                allRead &= band.CheckReads(io);
            }

            if (allRead)
            {
                bands.ForEach(band => band.Compute());
                return;
            }
        }
    }

    public async ValueTask ReadAsync(VolumeEntry volume, long offsetBytes, Memory<byte> target)
    {
        var (group, block, blocks) = Locate(volume, offsetBytes, target.Length);
        var (part, rest) = (target[..((int)blocks * Block.Bytes)], target[((int)blocks * Block.Bytes)..]);
        var others = rest.IsEmpty ? default : ReadAsync(volume, offsetBytes + part.Length, rest);

        // Most reads lie within one cell, and need no plan.
        var (row, cell) = group!.Shape.Locate(block);
        var address = group.AddressOf(row, group.FastestCopy(row, cell));
        var isRead = row + blocks <= group.Shape.RowsAround(row).End && address.Disk.InService && !address.Disk.IsAvoided
            && ((TiedMirrorRead.IsWorthIt(group, cell, address)
                && await TiedMirrorRead.ReadAsync(group, row, cell, part, Priority.Read) is not null)
                || await address.Disk.Io.ReadAsync(address.OffsetBytes, new[] { part }, Priority.Read) == IoStatus.Ok);
        if (!isRead)
        {
            await ReadBandsAsync(RowBand.Cut(group, block, part));
        }

        await others;
    }

    public async ValueTask WriteAsync(VolumeEntry volume, long offsetBytes, ReadOnlyMemory<byte> source)
    {
        var (group, block, blocks) = Locate(volume, offsetBytes, source.Length);
        var lengthBytes = (int)blocks * Block.Bytes;
        var others = lengthBytes == source.Length ? default : WriteAsync(volume, offsetBytes + lengthBytes, source[lengthBytes..]);
        var bands = RowBand.Cut(group!, block, MemoryMarshal.AsMemory(source[..lengthBytes]));
        using (var claim = locks.Take(group!, bands[0].FirstRow, bands[^1].EndRow))
        {
            await claim.Granted;
            if (bands.Count == 1 && group!.RebuildTargets.Length == 0 && await TryAloneAsync(bands[0]))
            {
                steps.NoteWritten(bands[0], isChange: true);
            }
            else
            {
                await ComputeAsync(bands, static band => band.PlanWrite(), Priority.Write);
                var io = new IoBatch(Priority.Write);
                foreach (var band in bands)
                {
                    band.AddWrites((band.Cells | band.Plan.Computed) - group!.AbsentCells(band.FirstRow), io);
                    band.AddRebuildTargetWrites(band.HadRebuildTargets ? band.Cells | band.Plan.Computed : CellSet.None, io);
                }

                await io.WriteAsync();
                foreach (var band in bands)
                {
                    steps.NoteWritten(band, isChange: true);
                }
            }
        }

        await others;
    }

    /// <summary>Does nothing: a classic array keeps no account of what is in use.</summary>
    public ValueTask TrimAsync(VolumeEntry volume, long offsetBytes, long lengthBytes) => default;

    public Task FlushAsync(VolumeEntry volume) => store.FlushAsync().AsTask();

    private static MappedRange Locate(VolumeEntry volume, long offsetBytes, int lengthBytes)
    {
        volume.CheckRange(offsetBytes, lengthBytes);
        Invariant.Holds(lengthBytes > 0 && (offsetBytes | (long)lengthBytes) % Block.Bytes == 0, (offsetBytes, lengthBytes));
        var range = volume.Locate(offsetBytes / Block.Bytes, lengthBytes / Block.Bytes);
        return range with { Blocks = Math.Min(range.Blocks, range.Group!.Shape.BlocksInOrder(range.GroupBlock)) };
    }

    /// <summary>
    /// Han's read-modify-write: each disk reads and then writes without letting go. The redundancy's disks start when the old data
    /// has been read. Returns false if a disk fails before then.
    /// </summary>
    private static async ValueTask<bool> TryRewriteAsync(RowBand band)
    {
        List<Task> rewrites = [];
        var unread = band.Cells.Count;
        Start(band.Cells, whenRead: () => Start(--unread == 0 ? band.Plan.Computed : CellSet.None, band.Compute));
        for (var index = 0; index < rewrites.Count; index++)
        {
            await rewrites[index];
        }

        return unread == 0;

        void Start(CellSet cells, Action whenRead)
        {
            foreach (var cell in cells)
            {
                var address = band.AddressOf(cell);
                rewrites.Add(address.Disk.Io.RewriteAsync(address.OffsetBytes, band.Stored(cell), whenRead, band.Values[cell]));
            }
        }
    }

    private ValueTask<bool> TryAloneAsync(RowBand band)
    {
        band.PlanWrite();
        return holdsDisks && band.Plan.IsSmallWrite ? TryRewriteAsync(band) : band.TryWriteAloneAsync();
    }

    private async ValueTask ReadBandsAsync(List<RowBand> bands)
    {
        // Decoding must not meet an update half way.
        var group = bands[0].Group;
        var decodes = group.Margin < group.Layout.Tolerance || !group.AvoidedCells(bands[0].FirstRow).IsEmpty;
        var claim = decodes ? locks.Take(group, bands[0].FirstRow, bands[^1].EndRow) : null;
        try
        {
            await (claim?.Granted ?? Task.CompletedTask);
            await ComputeAsync(bands, static band => band.PlanRead(), Priority.Read);
            if (claim is not null && steps.Piggybacks)
            {
                (_, claim) = (PiggybackAsync(bands, claim), null);
            }
        }
        finally
        {
            claim?.Dispose();
        }
    }

    /// <summary>The client does not wait for this, and has its buffers back, so the cells are copied.</summary>
    private async Task PiggybackAsync(List<RowBand> bands, RowLocks.RowRangeLock claim)
    {
        using (claim)
        {
            var io = new IoBatch(Priority.Write);
            bands.ForEach(band => steps.AddPiggyback(band, io));
            await io.WriteAsync();
            bands.ForEach(band => steps.NoteWritten(band, isChange: false));
        }
    }
}
