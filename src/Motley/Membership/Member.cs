using System.Numerics;
using System.Runtime.CompilerServices;
using Motley.Disks;
using Motley.Disks.Linux;
using Motley.Echoes;
using Motley.Format;
using Motley.Loads;
using Motley.Runtime;
using Motley.Scheduling;

namespace Motley.Membership;

/// <summary>
/// One disk of an open pool, at hand or not, and the rules that its I/O follows: a failed write or flush takes it out of service
/// for as long as this engine lives, and a disk out of service is not touched.
/// </summary>
internal sealed class Member(DiskRecord record, IDisk? disk, Vitals vitals) : IDisk
{
    public const string GoneAway = "it has gone away";
    public const string NoRoom = "its file system is full";

    private readonly Stack<Access> _spares = new();
    private string? _leftOutFor;
    private int _writesAwaitingRoom;
    private bool _lastWriteFoundNoRoom;
    private bool _wasSlow;
    private bool _hasUnflushedWrites = true;

    public DiskRecord Record { get; set; } = disk is null ? record : Sighted(record, disk, vitals);

    public int Index { get; } = record.Index;

    public DiskGeometry Geometry => Record.Geometry;

    public DiskQueue Queue { get; } = new(disk?.QueueDepth ?? 1, disk?.Arm, vitals.Schedule, vitals.Clock);

    public Traffic Traffic { get; } = new();

    public BadSectors BadSectors { get; } = new(vitals.Clock);

    public ReadErrors ReadErrors => field ??= new(this, vitals);

    /// <summary>Null until it gets a slab with rotational copies.</summary>
    public EchoedSlabs? Echoes { get; private set; }

    /// <summary>Where it was last seen. People are told its <see cref="Name"/>.</summary>
    public string Path => Record.Path;

    public MemberName Name => vitals.Names.Of(Record);

    /// <summary>The size that its label gives.</summary>
    public long SizeBytes => Geometry.SizeBytes;

    /// <summary>The size that it has now.</summary>
    long IDisk.SizeBytes => Source?.SizeBytes ?? SizeBytes;

    public int SectorBytes => Source?.SectorBytes ?? 512;

    /// <summary>It has lost its far end, and so keeps the label and the directory only at its start.</summary>
    public bool IsShortened => Source?.SizeBytes < SizeBytes;

    public bool InService { get; private set; } = disk is not null;

    public bool TakesData => InService && !Record.IsLeaving;

    /// <summary>It works, and is leaving with no other in its place.</summary>
    public bool IsBeingRemoved => InService && Record is { IsLeaving: true, Successor: null };

    /// <summary>Why it is out of service, if that is known, or else why it is failing.</summary>
    public string? Problem => !InService ? _leftOutFor ?? (IsBroken ? Record.Fault : disk is null ? null : GoneAway)
        : IsAwaited ? "it does not answer, and is waited for because a volume cannot do without it"
        : ReadErrors.IsFailing ? ReadErrors.FailsEveryRead
        : null;

    /// <summary>It is in service, but for now of no use.</summary>
    public bool IsFailing => IsAwaited || ReadErrors.IsFailing;

    /// <summary>It would count as hung if no volume needed it.</summary>
    public bool IsAwaited => InService && disk is WatchedDisk { IsAwaited: true };

    /// <summary>It is out of service for a fault of its own, or on request, and so is not waited for.</summary>
    public bool IsBroken => !InService && Record.Fault is not "";

    /// <summary>It is out of service, and not just away.</summary>
    public bool HasFailed => IsBroken || _leftOutFor is not null;

    /// <summary>The user has said that the pool must do without it, even if some blocks are on no other disk.</summary>
    public bool IsDispensable => Record.Fate != Fate.Kept || Record.IsLeaving;

    /// <summary>What the host gave for it, if it was found.</summary>
    public IDisk? Source => Unwrap(disk);

    /// <summary>Equal for disks that may fail together.</summary>
    public (string Name, int Disk) Domain => Record.Domain is "" ? ("", Index) : (Record.Domain, 0);

    /// <summary>The small random requests that it can serve in a second. One that was not tried passes for a hard disk.</summary>
    public double Iops => Record.GivenIops > 0 ? Record.GivenIops : Record.ProbedIops > 0 ? Record.ProbedIops : 100;

    public bool MayHang => disk is WatchedDisk;

    public WatchedDisk? Watch => disk as WatchedDisk;

    /// <summary>What its watch, if it has one, is on.</summary>
    public IDisk? Unwatched => Watch?.Inner ?? disk;

    public bool IsStalled => disk is WatchedDisk { IsStalled: true };

    public bool IsSlow => disk is WatchedDisk { IsSlow: true };

    /// <summary>The file system that holds it has no room, as far as is known.</summary>
    public bool IsFull => _writesAwaitingRoom > 0 || _lastWriteFoundNoRoom || vitals.Shortage?.Affects(this) == true;

    /// <summary>If a write found no room when the pool could not wait for any, tries it again although the pool has halted.</summary>
    public Func<ValueTask<IoStatus>>? RepeatRefusedWrite { get; private set; }

    /// <summary>Since the pool was opened, whether or not they were counted against it.</summary>
    public long FailedRequests { get; private set; }

    /// <summary>A rebuild wants it left alone.</summary>
    public bool IsBypassed { get; set; }

    /// <summary>Clients' reads should go around it, if they can.</summary>
    public bool IsAvoided => IsBypassed || IsSlow || ReadErrors.IsFailing;

    private bool IsUsable => InService && vitals.HaltReason is null;

    public ulong SaltAt(long offsetBytes) => Salt.Of(Record.Id, offsetBytes);

    public void AddEchoes(int slab, EchoMap map, PoolGeometry pool) => (Echoes ??= new EchoedSlabs(this, pool, vitals)).Add(slab, map);

    /// <summary>About how long a client's read of a block would take if it were asked for now.</summary>
    public double ExpectedMs(long offsetBytes) => Echoes?.Choices(offsetBytes, 1, Priority.HastyRead) is [_, ..] copies
        ? Queue.ExpectedMs(copies[Queue.Nearest(copies, isWrite: false)])
        : Queue.ExpectedMs(offsetBytes);

    public ValueTask<IoStatus> ReadAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> targets) =>
        ReadAsync(offsetBytes, targets, Priority.Commit);

    public ValueTask<IoStatus> ReadAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> targets, Priority priority) =>
        priority == Priority.HastyRead && IsStalled ? new(IoStatus.Abandoned)
        : vitals.IsRecovering ? ReadInRecoveryAsync(offsetBytes, targets, priority)
        : RunAsync(offsetBytes, targets, priority, isWrite: false);

    public ValueTask<IoStatus> WriteAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> sources) =>
        WriteAsync(offsetBytes, sources, Priority.Commit);

    /// <summary>Writes what the pool cannot go on without. If the host's file system is full, this waits for room.</summary>
    [AsyncMethodBuilder(typeof(Pooled<>))]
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
        if (await ServeAsync(offsetBytes, new[] { old }, Priority.Write, isWrite: false) == IoStatus.Ok)
        {
            whenRead();
            await ServeAsync(offsetBytes, new[] { source }, Priority.Write, isWrite: true);
        }

        Queue.Leave(Queue.NowMs - startMs);
    }

    /// <summary>Only one flush may be under way at a time.</summary>
    [AsyncMethodBuilder(typeof(Pooled<>))]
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
            TakeOut(status, "a flush failed");
        }

        return status;
    }

    /// <summary>In a pool that is read-only, ends the keeping of recovery's writes.</summary>
    public void Seal() => ((Watch?.Inner ?? disk) as ReadOnlyDisk)?.Seal();

    /// <summary>Takes over the path that its source has now.</summary>
    public void FollowRename() => Record = Sighted(Record, Source!, vitals);

    /// <summary>Keeps a disk that was found out of service from the start.</summary>
    public void LeaveOut(string problem)
    {
        (InService, _leftOutFor) = (false, problem);
        vitals.Logger.MemberLeftOut(Name, problem);
    }

    /// <summary>If it has stalled or is failing, ends all waiting for it by taking it out of service.</summary>
    public void StopWaitingIfStalled()
    {
        if (disk is WatchedDisk { IsStalled: true } or WatchedDisk { IsAwaited: true })
        {
            Watch!.StopWaiting();
        }

        if (ReadErrors.IsFailing)
        {
            TakeOut(ReadErrors.FailsEveryRead);
        }
    }

    /// <summary>Brings its record up to date as the pool opens.</summary>
    public void NotePresence()
    {
        var now = vitals.Clock.GetUtcNow();
        if (InService && Record.AwaySince is not null)
        {
            vitals.Logger.DiskBack(Name);
        }
        else if (disk is null && Record.AwaySince is null)
        {
            vitals.Logger.DiskMissing(Name);
        }

        Record = InService
            ? Record with { AwaySince = null, Fault = "", Fate = Fate.Kept }
            : Record with { AwaySince = Record.AwaySince <= now ? Record.AwaySince : now };
    }

    /// <summary>For a disk that has left the pool: removes its labels if it can, and lets it go.</summary>
    public async Task EraseAsync()
    {
        foreach (var offsetBytes in LabelZones.BlocksInUse(this, SizeBytes))
        {
            await TryWriteAsync(offsetBytes, new[] { Block.Zero }, Priority.Commit);
        }

        await FlushAsync();
        InService = false;
    }

    public void CountUnreadableBlock() => Record = Record with { IoErrors = Record.IoErrors + 1 };

    public void CountDamagedBlock(long offsetBytes)
    {
        Record = Record with { ChecksumErrors = Record.ChecksumErrors + 1 };

        // A disk full of damage must not flood the log.
        if (BitOperations.IsPow2(Record.ChecksumErrors))
        {
            vitals.Logger.DamageFound(Name, offsetBytes, Record.ChecksumErrors);
        }
    }

    /// <summary>Does nothing: whoever opened the disk closes it.</summary>
    public ValueTask DisposeAsync() => ValueTask.CompletedTask;

    /// <param name="fault">What is wrong with it, or null if it has only gone away.</param>
    public void TakeOut(string? fault)
    {
        if (IsUsable)
        {
            (InService, Record) = (false, Record with { Fault = fault ?? "", AwaySince = vitals.Clock.GetUtcNow() });
            vitals.DiskLost(Name, fault ?? GoneAway);
        }
    }

    /// <summary>Queues a request for the very blocks that it names, whatever rotational copies there are.</summary>
    public ValueTask<IoStatus> RunDirectlyAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> buffers, Priority priority, bool isWrite) =>
        !isWrite && BadSectors.Refuses(offsetBytes, buffers.Span)
            ? new(IoStatus.Failed)
            : (_spares.TryPop(out var spare) ? spare : new Access(this, _spares)).RunAsync(offsetBytes, buffers, priority, isWrite);

    /// <summary>Starts a request whose turn has come, and judges it.</summary>
    [AsyncMethodBuilder(typeof(Pooled<>))]
    public async ValueTask<IoStatus> ServeAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> buffers, Priority priority, bool isWrite)
    {
        var startMs = Queue.NowMs;
        var status = await StartAsync(offsetBytes, buffers, priority, isWrite);
        return Judge(status, offsetBytes, buffers.Span, isWrite, Queue.NowMs - startMs);
    }

    /// <summary>For a request whose turn has come.</summary>
    public ValueTask<IoStatus> StartAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> buffers, Priority priority, bool isWrite) =>
        !IsUsable ? new(IoStatus.Gone)
        : isWrite ? disk!.WriteAsync(offsetBytes, buffers)
        : priority == Priority.HastyRead && disk is WatchedDisk watched ? watched.ReadHastilyAsync(offsetBytes, buffers)
        : disk!.ReadAsync(offsetBytes, buffers);

    /// <summary>For a request that has ended.</summary>
    public IoStatus Judge(IoStatus status, long offsetBytes, ReadOnlySpan<Memory<byte>> buffers, bool isWrite, double tookMs)
    {
        if (status == IoStatus.Ok)
        {
            Traffic.Count(buffers, isWrite, tookMs, Queue.NowMs);
            BadSectors.NoteSuccess(offsetBytes, buffers);
        }
        else if (status == IoStatus.Failed && !isWrite && !ReadErrors.IsFailing)
        {
            BadSectors.NoteFailedRead(offsetBytes, buffers, tookMs);
        }

        if (!isWrite)
        {
            ReadErrors.NoteRead(status);
        }

        if (isWrite && status is (IoStatus.Ok or IoStatus.NoSpace))
        {
            _lastWriteFoundNoRoom = status == IoStatus.NoSpace;
        }

        _hasUnflushedWrites |= isWrite;
        FailedRequests += status == IoStatus.Ok ? 0 : 1;
        if (status is IoStatus.Gone or IoStatus.Hung || (isWrite && status == IoStatus.Failed))
        {
            TakeOut(status, "a write failed");
        }
        else if (!_wasSlow && disk is WatchedDisk { HasSlowReads: true })
        {
            _wasSlow = true;
            vitals.Logger.DiskSlow(Name);
        }

        return status;
    }

    private static IDisk? Unwrap(IDisk? disk) => disk switch
    {
        WatchedDisk watched => Unwrap(watched.Inner),
        ReadOnlyDisk readOnly => readOnly.Inner,
        _ => disk,
    };

    private static DiskRecord Sighted(DiskRecord record, IDisk disk, Vitals vitals)
    {
        vitals.Names.NoteSighting(record.Id, disk.Path, Nameplate.Of(Unwrap(disk)!));
        return record with { Path = disk.Path, Inode = disk.Inode };
    }

    private void TakeOut(IoStatus status, string failure)
    {
        Record = Record with { IoErrors = Record.IoErrors + (IsUsable ? 1 : 0) };
        TakeOut(status switch { IoStatus.Gone => null, IoStatus.Hung => "it has stopped answering", _ => failure });
    }

    /// <remarks>Apart from <see cref="ReadAsync(long, ReadOnlyMemory{Memory{byte}}, Priority)"/>, which must allocate nothing.</remarks>
    private ValueTask<IoStatus> ReadInRecoveryAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> targets, Priority priority) =>
        ReadErrors.ReadInRecoveryAsync(() => RunAsync(offsetBytes, targets, priority, isWrite: false));

    private ValueTask<IoStatus> RunAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> buffers, Priority priority, bool isWrite) =>
        Echoes?.RunAsync(offsetBytes, buffers, priority, isWrite) ?? RunDirectlyAsync(offsetBytes, buffers, priority, isWrite);

    private async Task<IoStatus> WriteWhenThereIsRoomAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> sources, Priority priority)
    {
        var status = IoStatus.NoSpace;
        _writesAwaitingRoom++;
        if (vitals.IsNotWorthWaitingFor(this))
        {
            TakeOut(NoRoom);
            return IoStatus.Gone;
        }

        if (!vitals.WaitsForRoom)
        {
            var copies = Array.ConvertAll(sources.ToArray(), source => source.ToArray().AsMemory());
            RepeatRefusedWrite = () => disk!.WriteAsync(offsetBytes, copies);
        }

        await vitals.WaitForRoomAsync(Path, async () => (status = await TryWriteAsync(offsetBytes, sources, priority)) != IoStatus.NoSpace);
        _writesAwaitingRoom--;
        return status;
    }
}
