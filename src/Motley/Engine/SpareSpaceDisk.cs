using Motley.Devices;
using Motley.Devices.Scheduling;
using Motley.Membership;
using Motley.Models.Drives;

namespace Motley.Engine;

/// <summary>
/// The far part of an open pool's disk, as a disk for a copy of that pool. The copy counts for nothing until it is complete, so it needs no
/// log and no flush: writes before its slabs are dropped, and the pool's own flushes make the rest durable.
/// </summary>
/// <param name="disk">The disk, to the pool.</param>
/// <param name="startBytes">Where the copy's slabs start.</param>
internal sealed class SpareSpaceDisk(PoolDisk disk, long startBytes) : IDisk
{
    private int _writes;

    public string Path => disk.Path;

    public long SizeBytes => disk.Source!.SizeBytes;

    public IArm? Arm => disk.Queue.Arm;

    /// <summary>Some write has yet to end, so its place must not be put to another use.</summary>
    public bool IsWriting => _writes > 0;

    public ValueTask<IoStatus> ReadAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> targets) =>
        disk.Io.RunDirectlyAsync(offsetBytes, targets, Priority.Background, isWrite: false);

    public async ValueTask<IoStatus> WriteAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> sources)
    {
        // Neighbouring writes are joined, but the first slab is always withheld, so none reaches from the log into a slab in use.
        if (offsetBytes < startBytes)
        {
            return IoStatus.Ok;
        }

        _writes++;
        var status = await disk.Io.RunDirectlyAsync(offsetBytes, sources, Priority.Background, isWrite: true);
        _writes--;
        return status;
    }

    public ValueTask<IoStatus> FlushAsync() => new(disk.InService ? IoStatus.Ok : IoStatus.Gone);

    /// <summary>Does nothing: whoever opened the disk closes it.</summary>
    public ValueTask DisposeAsync() => default;
}
