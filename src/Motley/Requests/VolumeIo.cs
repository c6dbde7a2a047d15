using System.Runtime.CompilerServices;
using Motley.Commit;
using Motley.Journal;
using Motley.Membership;
using Motley.Metadata;
using Motley.Placement;
using Motley.Primitives;
using Motley.Volumes.Migration;
using Motley.Volumes.Redirects;

namespace Motley.Requests;

/// <summary>What clients do to volumes. Requests are checked here, once.</summary>
internal sealed class VolumeIo(
    PoolRunState runState,
    JournaledReader reader, JournaledWriter writer,
    AsyncRwLock changeLock,
    StreamRedirector redirector,
    Compactor compactor,
    WritebackTimer writeback,
    LoadMonitor monitor) : IVolumeIo
{
    private readonly Func<VolumeEntry, long, ReadOnlyMemory<byte>, ValueTask> _write = writer.WriteAsync;
    private readonly Func<VolumeEntry, long, BufferSwap, ValueTask> _take = writer.TakeAsync;
    private readonly ObjectPool<BufferSwap> _swaps = new(() => new BufferSwap());

    public ValueTask ReadAsync(VolumeEntry volume, long offsetBytes, Memory<byte> target)
    {
        // It may find damage, and the count of that has to be stored.
        writeback.Wake();
        Note(volume, offsetBytes, target.Length, isWrite: false);
        return reader.ReadAsync(volume, offsetBytes, target);
    }

    public ValueTask WriteAsync(VolumeEntry volume, long offsetBytes, ReadOnlyMemory<byte> source)
    {
        Note(volume, offsetBytes, source.Length, isWrite: true);
        return ChangeAsync(volume, offsetBytes, source.Length, source, _write);
    }

    /// <summary>Writes whole blocks by keeping them, and leaves others in their places.</summary>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    public async ValueTask SwapInAsync(VolumeEntry volume, long offsetBytes, Memory<Memory<byte>> blocks)
    {
        Invariant.Holds(offsetBytes % Block.Bytes == 0, offsetBytes);
        var swap = _swaps.Rent().Reset(blocks);
        Note(volume, offsetBytes, blocks.Length * Block.Bytes, isWrite: true);
        await ChangeAsync(volume, offsetBytes, blocks.Length * Block.Bytes, swap, _take);
        _swaps.Return(swap);
    }

    public async ValueTask TrimAsync(VolumeEntry volume, long offsetBytes, long lengthBytes)
    {
        // An extent on a redirect cannot give its space back.
        var redirectBytes = volume.Redirects.AtOrAfter(offsetBytes / Block.Bytes)?.FirstBlock * Block.Bytes;
        if (volume.IsThin && redirectBytes < offsetBytes + lengthBytes)
        {
            await redirector.EndRedirectsAsync(volume);
        }

        await ChangeAsync(volume, offsetBytes, lengthBytes, offsetBytes + lengthBytes, writer.TrimAsync);
    }

    public ValueTask WriteZeroesAsync(VolumeEntry volume, long offsetBytes, long lengthBytes) =>
        ChangeAsync(volume, offsetBytes, lengthBytes, offsetBytes + lengthBytes, writer.WriteZeroesAsync);

    public Task FlushAsync(VolumeEntry volume) => writer.FlushAsync(volume);

    public async Task<IReadOnlyList<VolumeRange>> GetAllocationAsync(VolumeEntry volume, long offsetBytes, long lengthBytes)
    {
        volume.CheckRange(offsetBytes, lengthBytes);
        var ranges = await reader.DescribeAsync(volume, offsetBytes, lengthBytes);
        runState.ThrowIfHalted();
        return ranges;
    }

    private void Note(VolumeEntry volume, long offsetBytes, int lengthBytes, bool isWrite)
    {
        if (offsetBytes >= 0 && offsetBytes < volume.SizeBytes && !runState.IsSuspended)
        {
            monitor.Note(volume, offsetBytes, lengthBytes, isWrite);
        }
    }

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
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

    /// <summary>A full file system under a disk gives the same error, but suspends the pool.</summary>
    private bool IsPoolFull(MotleyException failure) => failure.Error == MotleyError.NoSpace && !runState.IsSuspended;

    /// <summary>Takes back the room of staging groups, and then that of sparse groups, one by one.</summary>
    private async Task ChangeInFullPoolAsync<T>(
        VolumeEntry volume, long offsetBytes, long lengthBytes, T what, Func<VolumeEntry, long, T, ValueTask> change)
    {
        using var hold = await redirector.HoldAsync();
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

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    private async ValueTask TryChangeAsync<T>(
        VolumeEntry volume, long offsetBytes, long lengthBytes, T what, Func<VolumeEntry, long, T, ValueTask> change)
    {
        using var held = await changeLock.EnterSharedAsync();
        runState.ThrowIfSuspended();
        volume.CheckRange(offsetBytes, lengthBytes);
        try
        {
            if (lengthBytes > 0)
            {
                await change(volume, offsetBytes, what);
            }
        }
        catch (Exception bug) when (bug is not MotleyException)
        {
            runState.HaltOnBug(bug);
            throw;
        }
        finally
        {
            writeback.Wake();
        }
    }
}
