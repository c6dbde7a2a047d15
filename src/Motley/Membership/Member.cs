using System.Numerics;
using Motley.Disks;
using Motley.Format;
using Motley.Runtime;

namespace Motley.Membership;

/// <summary>
/// One disk of an open pool, at hand or not, and the rules that its I/O follows: a failed write or flush takes it out of service
/// until the pool is next opened, and a disk out of service is not touched.
/// </summary>
internal sealed class Member(DiskRecord record, IDisk? disk, Vitals vitals) : IDisk
{
    private bool _hasUnflushedWrites = true;

    public DiskRecord Record { get; set; } = record with { Path = disk?.Path ?? record.Path };

    public int Index { get; } = record.Index;

    public DiskGeometry Geometry { get; } = record.Geometry;

    public string Path => Record.Path;

    public long SizeBytes => Geometry.SizeBytes;

    public bool InService { get; private set; } = disk is not null;

    /// <summary>Why a disk that was found is not in service.</summary>
    public string? Problem { get; private set; }

    private bool IsUsable => InService && vitals.HaltReason is null;

    public ulong SaltAt(long offsetBytes) => Salt.Of(Record.Id, offsetBytes);

    public async ValueTask<IoStatus> ReadAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> targets)
    {
        var status = IsUsable ? await disk!.ReadAsync(offsetBytes, targets) : IoStatus.Gone;
        if (status == IoStatus.Gone)
        {
            TakeOut("it has gone away");
        }

        return status;
    }

    /// <summary>Writes what the pool cannot go on without. If the host's file system is full, this waits for room.</summary>
    public async ValueTask<IoStatus> WriteAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> sources)
    {
        var status = await TryWriteAsync(offsetBytes, sources);
        return status == IoStatus.NoSpace ? await WriteWhenThereIsRoomAsync(offsetBytes, sources) : status;
    }

    /// <summary>Writes once.</summary>
    public async ValueTask<IoStatus> TryWriteAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> sources)
    {
        var status = IsUsable ? await disk!.WriteAsync(offsetBytes, sources) : IoStatus.Gone;
        _hasUnflushedWrites = true;
        if (status is IoStatus.Failed or IoStatus.Gone)
        {
            TakeOut(status == IoStatus.Gone ? "it has gone away" : "a write failed");
        }

        return status;
    }

    /// <summary>Only one flush may be under way at a time.</summary>
    public async ValueTask<IoStatus> FlushAsync()
    {
        if (!IsUsable || !_hasUnflushedWrites)
        {
            return IsUsable ? IoStatus.Ok : IoStatus.Gone;
        }

        _hasUnflushedWrites = false;
        var status = await disk!.FlushAsync();
        if (status != IoStatus.Ok)
        {
            TakeOut(status == IoStatus.Gone ? "it has gone away" : "a flush failed");
        }

        return status;
    }

    /// <summary>Keeps a disk that was found out of service from the start.</summary>
    public void LeaveOut(string problem)
    {
        (InService, Problem) = (false, problem);
        vitals.Logger.DiskLeftOut(Path, problem);
    }

    public void CountUnreadableBlock() => Record = Record with { IoErrors = Record.IoErrors + 1 };

    public void CountDamagedBlock(long offsetBytes)
    {
        Record = Record with { ChecksumErrors = Record.ChecksumErrors + 1 };

        // A disk full of damage must not flood the log.
        if (BitOperations.IsPow2(Record.ChecksumErrors))
        {
            vitals.Logger.DamageFound(Path, offsetBytes, Record.ChecksumErrors);
        }
    }

    /// <summary>Does nothing: whoever opened the disk closes it.</summary>
    public ValueTask DisposeAsync() => ValueTask.CompletedTask;

    private async Task<IoStatus> WriteWhenThereIsRoomAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> sources)
    {
        var status = IoStatus.NoSpace;
        await vitals.WaitForRoomAsync(Path, async () => (status = await TryWriteAsync(offsetBytes, sources)) != IoStatus.NoSpace);
        return status;
    }

    private void TakeOut(string problem)
    {
        if (IsUsable)
        {
            (InService, Problem) = (false, problem);
            Record = Record with { IoErrors = Record.IoErrors + 1 };
            vitals.DiskLost(Path, problem);
        }
    }
}
