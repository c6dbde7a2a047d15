using System.Runtime.CompilerServices;
using Motley.Commit;
using Motley.Journal;
using Motley.Membership;
using Motley.Metadata;
using Motley.Placement;
using Motley.Primitives;
using Motley.Snapshots;
using Motley.Volumes.Migration;
using Motley.Volumes.Redirects;

namespace Motley.Requests;

/// <summary>What clients do to volumes. Requests are checked here, once.</summary>
internal sealed class VolumeIo(
    PoolRunState runState,
    JournaledReader reader, JournaledWriter writer,
    StreamRedirector redirector,
    Compactor compactor,
    WritebackTimer writeback,
    LoadMonitor monitor) : IVolumeIo
{
    private readonly Func<VolumeEntry, long, ReadOnlyMemory<byte>, ValueTask> _write = writer.WriteAsync;
    private readonly Func<VolumeEntry, long, BufferSwap, ValueTask> _take = writer.TakeAsync;
    private readonly ObjectPool<BufferSwap> _swaps = new(() => new BufferSwap());

    /// <summary>Frees some room at the cost of scheduled snapshots, or returns false.</summary>
    public Func<VolumeEntry, Task<bool>> TryFreeSnapshotsAsync { get; set; } = _ => Task.FromResult(false);

    /// <summary>Gives up a stream that a volume has received a part of, or throws if it is still coming.</summary>
    public Func<VolumeEntry, Task> DropReceiptAsync { get; set; } = _ => Task.CompletedTask;

    public ValueTask ReadAsync(VolumeEntry volume, long offsetBytes, Memory<byte> target)
    {
        // It may find damage, and the count of that has to be stored.
        writeback.Wake();
        Note(volume, offsetBytes, target.Length, isWrite: false);
        var view = VolumeView.Live(volume);
        return view.IsPlain ? reader.ReadAsync(view, offsetBytes, target) : CheckAndReadAsync(view, offsetBytes, target);
    }

    public async ValueTask ReadAsync(SnapshotEntry snapshot, long offsetBytes, Memory<byte> target)
    {
        snapshot.CheckRange(offsetBytes, target.Length);
        writeback.Wake();
        await reader.ReadAsync(VolumeView.Of(snapshot), offsetBytes, target);

        // If it was deleted meanwhile, its blocks may have been taken for others.
        snapshot.ThrowIfDeleted();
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

    public async Task<IReadOnlyList<VolumeRange>> GetAllocationAsync(SnapshotEntry snapshot, long offsetBytes, long lengthBytes)
    {
        snapshot.CheckRange(offsetBytes, lengthBytes);
        var ranges = await reader.DescribeAsync(VolumeView.Of(snapshot), offsetBytes, lengthBytes);
        runState.ThrowIfHalted();
        snapshot.ThrowIfDeleted();
        return ranges;
    }

    /// <summary>What may differ between a snapshot and a later one, or else the volume.</summary>
    public async Task<IReadOnlyList<VolumeRange>> GetChangesAsync(
        SnapshotEntry since, SnapshotEntry? until, long offsetBytes, long lengthBytes)
    {
        since.ThrowIfDeleted();
        Action<long, long> checkRange = until is null ? since.Volume.CheckRange : until.CheckRange;
        checkRange(offsetBytes, lengthBytes);
        if (until?.Id < since.Id)
        {
            throw new MotleyException(MotleyError.InvalidArgument, $"Snapshot {since} is later than {until}. Name an earlier one.");
        }

        var view = until is null ? VolumeView.Live(since.Volume) : VolumeView.Of(until);
        var ranges = await reader.DescribeChangesAsync(view, since, offsetBytes, lengthBytes);
        runState.ThrowIfHalted();
        since.ThrowIfDeleted();
        until?.ThrowIfDeleted();
        return ranges;
    }

    /// <summary>Runs a change that is no client's, and makes room for it as for a client's.</summary>
    public async Task WithRoomAsync(VolumeEntry volume, Func<ValueTask> change)
    {
        try
        {
            await change();
        }
        catch (MotleyException failure) when (IsPoolFull(failure))
        {
            await ChangeInFullPoolAsync(volume, change);
        }
        finally
        {
            writeback.Wake();
        }
    }

    private async ValueTask CheckAndReadAsync(VolumeView view, long offsetBytes, Memory<byte> target)
    {
        view.Volume.CheckRange(offsetBytes, target.Length);
        await reader.ReadAsync(view, offsetBytes, target);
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

    /// <summary>Takes back the room of staging groups, then that of sparse groups, and then that of scheduled snapshots.</summary>
    private Task ChangeInFullPoolAsync<T>(
        VolumeEntry volume, long offsetBytes, long lengthBytes, T what, Func<VolumeEntry, long, T, ValueTask> change) =>
        ChangeInFullPoolAsync(volume, () => TryChangeAsync(volume, offsetBytes, lengthBytes, what, change));

    private async Task ChangeInFullPoolAsync(VolumeEntry volume, Func<ValueTask> change)
    {
        using var hold = await redirector.HoldAsync();
        for (var hasHope = true; ; hasHope = await compactor.TryMakeRoomAsync() || await TryFreeSnapshotsAsync(volume))
        {
            try
            {
                await change();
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
        using var held = await volume.Changes.PassAsync();
        runState.ThrowIfSuspended();
        volume.CheckRange(offsetBytes, lengthBytes);
        if (volume.Versions is { Receipt: not null } or { IsReceiving: true })
        {
            await DropReceiptAsync(volume);
        }

        volume.Versions.HasChanged = true;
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
