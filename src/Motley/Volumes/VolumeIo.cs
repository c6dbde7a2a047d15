using System.Runtime.CompilerServices;
using Motley.Bypassing;
using Motley.Commits;
using Motley.DataPath;
using Motley.Directories;
using Motley.Loads;
using Motley.Membership;
using Motley.Runtime;

namespace Motley.Volumes;

/// <summary>What clients do to volumes. Requests are checked here, once.</summary>
internal sealed class VolumeIo(
    Vitals vitals,
    VolumeReader reader,
    VolumeWriter writer,
    VolumeZeroer zeroer,
    Flusher flusher,
    Streams streams,
    Bypasses bypasses,
    Compactor compactor,
    AllocationMap allocation,
    Upkeep upkeep,
    LoadMonitor monitor) : IVolumeIo
{
    private readonly Gate _changes = new();
    private readonly Func<VolumeEntry, long, ReadOnlyMemory<byte>, ValueTask> _write = writer.WriteAsync;
    private readonly Func<VolumeEntry, long, Handover, ValueTask> _take = writer.TakeAsync;
    private readonly Stack<Handover> _handovers = new();

    public ValueTask ReadAsync(VolumeEntry volume, long offsetBytes, Memory<byte> target)
    {
        // It may find damage, and the count of that has to be stored.
        upkeep.Wake();
        Note(volume, offsetBytes, target.Length, isWrite: false);
        return reader.ReadAsync(volume, offsetBytes, target);
    }

    public ValueTask WriteAsync(VolumeEntry volume, long offsetBytes, ReadOnlyMemory<byte> source)
    {
        Note(volume, offsetBytes, source.Length, isWrite: true);
        return ChangeAsync(volume, offsetBytes, source.Length, source, _write);
    }

    /// <inheritdoc cref="Volume.HandOverAsync"/>
    [AsyncMethodBuilder(typeof(Pooled))]
    public async ValueTask HandOverAsync(VolumeEntry volume, long offsetBytes, Memory<Memory<byte>> blocks)
    {
        Invariant.Holds(offsetBytes % Block.Bytes == 0, offsetBytes);
        var handover = (_handovers.TryPop(out var spare) ? spare : new Handover()).Reset(blocks);
        Note(volume, offsetBytes, blocks.Length * Block.Bytes, isWrite: true);
        await ChangeAsync(volume, offsetBytes, blocks.Length * Block.Bytes, handover, _take);
        _handovers.Push(handover);
    }

    public async ValueTask TrimAsync(VolumeEntry volume, long offsetBytes, long lengthBytes)
    {
        // An extent on a diversion cannot give its space back.
        var diversionBytes = volume.Diversions.AtOrAfter(offsetBytes / Block.Bytes)?.FirstBlock * Block.Bytes;
        await (volume.IsThin && diversionBytes < offsetBytes + lengthBytes ? bypasses.EndDiversionsAsync(volume) : default);
        await ChangeAsync(volume, offsetBytes, lengthBytes, offsetBytes + lengthBytes, zeroer.TrimAsync);
    }

    public ValueTask WriteZeroesAsync(VolumeEntry volume, long offsetBytes, long lengthBytes) =>
        ChangeAsync(volume, offsetBytes, lengthBytes, offsetBytes + lengthBytes, zeroer.WriteZeroesAsync);

    public async Task FlushAsync(VolumeEntry volume)
    {
        if (vitals.IsReadOnly)
        {
            vitals.ThrowIfHalted();
            return;
        }

        streams.NoteFlush(volume);
        await bypasses.EndDiversionsAsync(volume);
        await flusher.FlushAsync();
        volume.ThrowIfDropped();
        volume.ThrowIfWritesWereLost();
    }

    public async Task<IReadOnlyList<VolumeRange>> GetAllocationAsync(VolumeEntry volume, long offsetBytes, long lengthBytes)
    {
        volume.CheckRange(offsetBytes, lengthBytes);
        var ranges = await allocation.DescribeAsync(volume, offsetBytes, lengthBytes);
        vitals.ThrowIfHalted();
        return ranges;
    }

    /// <summary>Waits for the changes under way, and holds back others. The caller has the turn of <see cref="VolumeAdmin"/>.</summary>
    public ValueTask<Gate.Pass> HoldChangesAsync() => _changes.CloseAsync();

    private void Note(VolumeEntry volume, long offsetBytes, int lengthBytes, bool isWrite)
    {
        if (offsetBytes >= 0 && offsetBytes < volume.SizeBytes && !vitals.IsObstructed)
        {
            monitor.Note(volume, offsetBytes, lengthBytes, isWrite);
        }
    }

    [AsyncMethodBuilder(typeof(Pooled))]
    private async ValueTask ChangeAsync<T>(
        VolumeEntry volume, long offsetBytes, long lengthBytes, T what, Func<VolumeEntry, long, T, ValueTask> change)
    {
        try
        {
            await TryChangeAsync(volume, offsetBytes, lengthBytes, what, change);
        }
        catch (MotleyException failure) when (IsPoolFull(failure))
        {
            await ChangeInFullPoolAsync(volume, offsetBytes, lengthBytes, what, change);
        }
    }

    /// <summary>A full file system under a disk gives the same error, but obstructs the pool.</summary>
    private bool IsPoolFull(MotleyException failure) => failure.Error == MotleyError.NoSpace && !vitals.IsObstructed;

    /// <summary>Takes back the room that is on loan, and then that of sparse groups, one by one.</summary>
    private async Task ChangeInFullPoolAsync<T>(
        VolumeEntry volume, long offsetBytes, long lengthBytes, T what, Func<VolumeEntry, long, T, ValueTask> change)
    {
        using var hold = await bypasses.HoldAsync();
        for (var hasHope = true; ; hasHope = await compactor.TryMakeRoomAsync())
        {
            try
            {
                await TryChangeAsync(volume, offsetBytes, lengthBytes, what, change);
                return;
            }
            catch (MotleyException failure) when (IsPoolFull(failure))
            {
                if (!hasHope)
                {
                    compactor.TellOfNoRoom(volume);
                    throw;
                }
            }
        }
    }

    [AsyncMethodBuilder(typeof(Pooled))]
    private async ValueTask TryChangeAsync<T>(
        VolumeEntry volume, long offsetBytes, long lengthBytes, T what, Func<VolumeEntry, long, T, ValueTask> change)
    {
        using var pass = await _changes.ShareAsync();
        vitals.ThrowIfObstructed();
        volume.CheckRange(offsetBytes, lengthBytes);
        try
        {
            await (lengthBytes > 0 ? change(volume, offsetBytes, what) : ValueTask.CompletedTask);
        }
        catch (Exception bug) when (bug is not MotleyException)
        {
            vitals.HaltOnBug(bug);
            throw;
        }
        finally
        {
            upkeep.Wake();
        }
    }
}
