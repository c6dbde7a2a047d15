using System.Runtime.CompilerServices;
using Motley.Devices;
using Motley.Devices.Scheduling;
using Motley.Primitives;

namespace Motley.Membership;

/// <summary>
/// The way of requests to one disk of a pool, and the rules that they follow: a failed write or flush takes the disk out of service for
/// as long as this engine lives, and a disk out of service is not touched.
/// </summary>
internal sealed class DiskChannel(PoolDisk poolDisk, IDisk? disk, DiskContext context)
{
    private readonly Signal _flushEnded = new();
    private int _writesAwaitingRoom;
    private bool _lastWriteFoundNoRoom;
    private Func<ValueTask<IoStatus>>? _lastRefusedWrite;
    private bool _wasSlow;
    private bool _isFlushing;
    private long _flushedWrites;

    /// <summary>The first stands for whatever an earlier process left in the disk's cache.</summary>
    private long _writes = 1;

    /// <summary>The file system that holds it has no room, as far as is known.</summary>
    public bool IsFull => _writesAwaitingRoom > 0 || _lastWriteFoundNoRoom || context.Shortage?.Affects(poolDisk) == true;

    /// <summary>If a write found no room when the pool could not wait for any, tries it again although the pool has halted.</summary>
    public Func<ValueTask<IoStatus>>? RepeatRefusedWrite { get; private set; }

    /// <summary>Since the pool was opened, whether or not they were counted against it.</summary>
    public long FailedRequests { get; private set; }

    private bool IsUsable => poolDisk.IsUsable;

    private ObjectPool<DiskIo> IdleRequests => field ??= new(() => new DiskIo(this, poolDisk.Queue, IdleRequests));

    public ValueTask<IoStatus> ReadAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> targets, Priority priority) =>
        priority == Priority.FailFastRead && poolDisk.IsStalled ? new(IoStatus.Abandoned)
        : context.IsRecovering ? ReadInRecoveryAsync(offsetBytes, targets, priority)
        : RunAsync(offsetBytes, targets, priority, isWrite: false);

    /// <summary>Writes what the pool cannot go on without. If the host's file system is full, this waits for room.</summary>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder<>))]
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
        await poolDisk.Queue.Enter(offsetBytes, Priority.Write, isWrite: false);
        var startMs = poolDisk.Queue.NowMs;
        if (await ServeAsync(offsetBytes, new[] { old }, Priority.Write, isWrite: false) == IoStatus.Ok)
        {
            whenRead();
            await ServeAsync(offsetBytes, new[] { source }, Priority.Write, isWrite: true);
        }

        poolDisk.Queue.Leave(poolDisk.Queue.NowMs - startMs);
    }

    /// <summary>All who ask while one flush is under way share the next.</summary>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder<>))]
    public async ValueTask<IoStatus> FlushAsync()
    {
        var writes = _writes;
        while (_isFlushing && _flushedWrites < writes)
        {
            await _flushEnded.NextAsync();
        }

        if (!IsUsable || _flushedWrites >= writes)
        {
            return IsUsable ? IoStatus.Ok : IoStatus.Gone;
        }

        (_isFlushing, writes) = (true, _writes);
        var status = await disk!.FlushAsync();
        (_isFlushing, _flushedWrites) = (false, writes);
        _flushEnded.Raise();
        if (status != IoStatus.Ok)
        {
            TakeOut(status, "a flush failed");
        }

        return status;
    }

    /// <summary>Queues a request for the very blocks that it names, whatever rotational copies there are.</summary>
    public ValueTask<IoStatus> RunDirectlyAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> buffers, Priority priority, bool isWrite) =>
        !isWrite && poolDisk.BadSectors.Refuses(offsetBytes, buffers.Span)
            ? new(IoStatus.Failed)
            : IdleRequests.Rent().RunAsync(offsetBytes, buffers, priority, isWrite);

    /// <summary>Starts a request whose turn has come, and judges it.</summary>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder<>))]
    public async ValueTask<IoStatus> ServeAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> buffers, Priority priority, bool isWrite)
    {
        var startMs = poolDisk.Queue.NowMs;
        var status = await StartAsync(offsetBytes, buffers, priority, isWrite);
        return Judge(status, offsetBytes, buffers.Span, isWrite, poolDisk.Queue.NowMs - startMs);
    }

    /// <summary>For a request whose turn has come.</summary>
    public ValueTask<IoStatus> StartAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> buffers, Priority priority, bool isWrite) =>
        !IsUsable ? new(IoStatus.Gone)
        : isWrite ? disk!.WriteAsync(offsetBytes, buffers)
        : priority == Priority.FailFastRead && disk is TimeoutDisk timed ? timed.ReadFailFastAsync(offsetBytes, buffers)
        : disk!.ReadAsync(offsetBytes, buffers);

    /// <summary>For a request that has ended.</summary>
    public IoStatus Judge(IoStatus status, long offsetBytes, ReadOnlySpan<Memory<byte>> buffers, bool isWrite, double tookMs)
    {
        if (status == IoStatus.Ok)
        {
            poolDisk.Traffic.Count(buffers, isWrite, tookMs, poolDisk.Queue.NowMs);
            poolDisk.BadSectors.NoteSuccess(offsetBytes, buffers);
        }
        else if (status == IoStatus.Failed && !isWrite && !poolDisk.ReadErrors.IsFailing)
        {
            poolDisk.BadSectors.NoteFailedRead(offsetBytes, buffers, tookMs);
        }

        if (!isWrite)
        {
            poolDisk.ReadErrors.NoteRead(status);
        }

        if (isWrite && status is (IoStatus.Ok or IoStatus.NoSpace))
        {
            _lastWriteFoundNoRoom = status == IoStatus.NoSpace;
        }

        // Only here is the offset the disk's own, whatever rotational copies there are.
        if (status == IoStatus.NoSpace && !context.RunState.WaitsForRoom)
        {
            KeepRefusedWrite(offsetBytes, buffers);
        }

        _writes += isWrite ? 1 : 0;
        FailedRequests += status == IoStatus.Ok ? 0 : 1;
        if (status is IoStatus.Gone or IoStatus.Hung || (isWrite && status == IoStatus.Failed))
        {
            TakeOut(status, "a write failed");
        }
        else if (!_wasSlow && disk is TimeoutDisk { HasSlowReads: true })
        {
            _wasSlow = true;
            context.RunState.Logger.DiskSlow(poolDisk.Name);
        }

        return status;
    }

    /// <remarks>Apart from <see cref="Judge"/>, which must allocate nothing.</remarks>
    private void KeepRefusedWrite(long offsetBytes, ReadOnlySpan<Memory<byte>> buffers)
    {
        var copies = Array.ConvertAll(buffers.ToArray(), buffer => buffer.ToArray().AsMemory());
        _lastRefusedWrite = () => disk!.WriteAsync(offsetBytes, copies);
    }

    private void TakeOut(IoStatus status, string failure)
    {
        poolDisk.Record = poolDisk.Record with { IoErrors = poolDisk.Record.IoErrors + (IsUsable ? 1 : 0) };
        poolDisk.TakeOut(status switch { IoStatus.Gone => null, IoStatus.Hung => "it has stopped answering", _ => failure });
    }

    /// <remarks>Apart from <see cref="ReadAsync(long, ReadOnlyMemory{Memory{byte}}, Priority)"/>, which must allocate nothing.</remarks>
    private ValueTask<IoStatus> ReadInRecoveryAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> targets, Priority priority) =>
        poolDisk.ReadErrors.ReadInRecoveryAsync(() => RunAsync(offsetBytes, targets, priority, isWrite: false));

    private ValueTask<IoStatus> RunAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> buffers, Priority priority, bool isWrite) =>
        poolDisk.Replicas?.RunAsync(offsetBytes, buffers, priority, isWrite) ?? RunDirectlyAsync(offsetBytes, buffers, priority, isWrite);

    private async Task<IoStatus> WriteWhenThereIsRoomAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> sources, Priority priority)
    {
        var status = IoStatus.NoSpace;
        _writesAwaitingRoom++;
        if (context.IsNotWorthWaitingFor(poolDisk))
        {
            poolDisk.TakeOut(PoolDisk.NoRoom);
            return IoStatus.Gone;
        }

        RepeatRefusedWrite = context.RunState.WaitsForRoom ? null : _lastRefusedWrite;

        await context.RunState.WaitForRoomAsync(
            poolDisk.Path, async () => (status = await TryWriteAsync(offsetBytes, sources, priority)) != IoStatus.NoSpace);
        _writesAwaitingRoom--;
        return status;
    }
}
