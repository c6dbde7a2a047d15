using System.Numerics;
using Motley.Disks;
using Motley.Format;
using Motley.Runtime;
using Motley.Scheduling;

namespace Motley.Membership;

/// <summary>
/// One disk of an open pool, at hand or not, and the rules that its I/O follows: a failed write or flush takes it out of service
/// until the pool is next opened, and a disk out of service is not touched.
/// </summary>
internal sealed class Member(DiskRecord record, IDisk? disk, Vitals vitals) : IDisk
{
    private readonly Stack<Access> _spares = new();
    private bool _hasUnflushedWrites = true;

    public DiskRecord Record { get; set; } = record with { Path = disk?.Path ?? record.Path };

    public int Index { get; } = record.Index;

    public DiskGeometry Geometry { get; } = record.Geometry;

    public DiskQueue Queue { get; } = new(disk?.QueueDepth ?? 1, disk?.Arm, vitals.Schedule, vitals.Clock);

    public string Path => Record.Path;

    public long SizeBytes => Geometry.SizeBytes;

    public bool InService { get; private set; } = disk is not null;

    /// <summary>Why a disk that was found is not in service.</summary>
    public string? Problem { get; private set; }

    private bool IsUsable => InService && vitals.HaltReason is null;

    public ulong SaltAt(long offsetBytes) => Salt.Of(Record.Id, offsetBytes);

    public ValueTask<IoStatus> ReadAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> targets) =>
        ReadAsync(offsetBytes, targets, Priority.Commit);

    public ValueTask<IoStatus> ReadAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> targets, Priority priority) =>
        RunAsync(offsetBytes, targets, priority, isWrite: false);

    public ValueTask<IoStatus> WriteAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> sources) =>
        WriteAsync(offsetBytes, sources, Priority.Commit);

    /// <summary>Writes what the pool cannot go on without. If the host's file system is full, this waits for room.</summary>
    public async ValueTask<IoStatus> WriteAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> sources, Priority priority)
    {
        var status = await TryWriteAsync(offsetBytes, sources, priority);
        return status == IoStatus.NoSpace ? await WriteWhenThereIsRoomAsync(offsetBytes, sources, priority) : status;
    }

    /// <summary>Writes once.</summary>
    public ValueTask<IoStatus> TryWriteAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> sources, Priority priority) =>
        RunAsync(offsetBytes, sources, priority, isWrite: true);

    /// <summary>Reads a range and, if that works, writes it, with no other request in between.</summary>
    public async Task RewriteAsync(long offsetBytes, Memory<byte> old, Action whenRead, Memory<byte> source)
    {
        await Queue.Enter(offsetBytes, Priority.Write, isWrite: false);
        var startMs = Queue.NowMs;
        if (Judge(await StartAsync(offsetBytes, new[] { old }, isWrite: false), isWrite: false) == IoStatus.Ok)
        {
            whenRead();
            Judge(await StartAsync(offsetBytes, new[] { source }, isWrite: true), isWrite: true);
        }

        Queue.Leave(Queue.NowMs - startMs);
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

    public void TakeOut(string problem)
    {
        if (IsUsable)
        {
            (InService, Problem) = (false, problem);
            Record = Record with { IoErrors = Record.IoErrors + 1 };
            vitals.DiskLost(Path, problem);
        }
    }

    /// <summary>For a request whose turn has come.</summary>
    public ValueTask<IoStatus> StartAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> buffers, bool isWrite) =>
        !IsUsable ? new(IoStatus.Gone) : isWrite ? disk!.WriteAsync(offsetBytes, buffers) : disk!.ReadAsync(offsetBytes, buffers);

    /// <summary>For a request that has ended.</summary>
    public IoStatus Judge(IoStatus status, bool isWrite)
    {
        _hasUnflushedWrites |= isWrite;
        if (status == IoStatus.Gone || (isWrite && status == IoStatus.Failed))
        {
            TakeOut(status == IoStatus.Gone ? "it has gone away" : "a write failed");
        }

        return status;
    }

    private ValueTask<IoStatus> RunAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> buffers, Priority priority, bool isWrite) =>
        (_spares.TryPop(out var spare) ? spare : new Access(this, _spares)).RunAsync(offsetBytes, buffers, priority, isWrite);

    private async Task<IoStatus> WriteWhenThereIsRoomAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> sources, Priority priority)
    {
        var status = IoStatus.NoSpace;
        await vitals.WaitForRoomAsync(Path, async () => (status = await TryWriteAsync(offsetBytes, sources, priority)) != IoStatus.NoSpace);
        return status;
    }
}
