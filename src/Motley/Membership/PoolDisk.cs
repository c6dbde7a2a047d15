using System.Numerics;
using Motley.Devices;
using Motley.Devices.Linux;
using Motley.Devices.Scheduling;
using Motley.Format;
using Motley.Membership.Replicas;
using Motley.Primitives;

namespace Motley.Membership;

/// <summary>One disk of an open pool, at hand or not: what is known of it, and whether it is in service.</summary>
internal sealed class PoolDisk(DiskRecord record, IDisk? disk, DiskContext context) : IDisk
{
    public const string GoneAway = "it has gone away";
    public const string NoRoom = "its file system is full";

    private string? _leftOutFor;
    public DiskRecord Record { get; set; } = disk is null ? record : SeenAt(record, disk, context);

    public int Index { get; } = record.Index;

    public DiskGeometry Geometry => Record.Geometry;

    public DiskChannel Io => field ??= new(this, disk, context);

    public DiskQueue Queue { get; } = new(disk?.QueueDepth ?? 1, disk?.Arm, context.Schedule, context.RunState.Clock);

    public IoCounters Traffic { get; } = new();

    public BadSectors BadSectors { get; } = new(context.RunState.Clock);

    public ReadErrors ReadErrors => field ??= new(this, context);

    /// <summary>Null until it gets a slab with rotational copies.</summary>
    public RotationalReplicas? Replicas { get; private set; }

    /// <summary>Where it was last seen. People are told its <see cref="Name"/>.</summary>
    public string Path => Record.Path;

    public DiskName Name => context.Names.Of(Record);

    /// <summary>The size that its label gives.</summary>
    public long SizeBytes => Geometry.SizeBytes;

    /// <summary>The size that it has now.</summary>
    long IDisk.SizeBytes => Source?.SizeBytes ?? SizeBytes;

    public int SectorBytes => Source?.SectorBytes ?? 512;

    /// <summary>It has lost its far end, and so keeps the label and the metadata only at its start.</summary>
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
    public bool IsAwaited => InService && disk is TimeoutDisk { IsAwaited: true };

    /// <summary>It is out of service for a fault of its own, or on request, and so is not waited for.</summary>
    public bool IsBroken => !InService && Record.Fault is not "";

    /// <summary>It is out of service, and not just away.</summary>
    public bool HasFailed => IsBroken || _leftOutFor is not null;

    /// <summary>The user has said that the pool must do without it, even if some blocks are on no other disk.</summary>
    public bool IsDispensable => Record.AdminState != AdminState.Expected || Record.IsLeaving;

    /// <summary>What the host gave for it, if it was found.</summary>
    public IDisk? Source => Unwrap(disk);

    /// <summary>Equal for disks that may fail together.</summary>
    public (string Name, int Disk) Domain => Record.Domain is "" ? ("", Index) : (Record.Domain, 0);

    /// <summary>The small random requests that it can serve in a second. One that was not tried passes for a hard disk.</summary>
    public double Iops => Record.GivenIops > 0 ? Record.GivenIops : Record.ProbedIops > 0 ? Record.ProbedIops : 100;

    /// <inheritdoc cref="Limits.HangAfter"/>
    public TimeSpan Timeout => context.DiskTimeout;

    /// <summary>Each request costs it so much that it pays to make few, however long.</summary>
    public bool IsHardDisk => Iops < context.HardDiskIops;

    public bool IsInMemory => Source is FileDisk { IsInMemory: true };

    /// <summary>Which slots of its journal area belong to segments: one bit for each.</summary>
    public int JournalSlots { get; set; }

    /// <summary>How far its write-ahead log may go: into the journal area too, for as long as that is unused.</summary>
    public long LogRoomBytes => JournalSlots == 0 ? Geometry.MostLoggedBytes : Geometry.JournalOffsetBytes - Geometry.LogOffsetBytes;

    public bool MayHang => disk is TimeoutDisk;

    public TimeoutDisk? TimeoutDisk => disk as TimeoutDisk;

    /// <summary>What its watch, if it has one, is on.</summary>
    public IDisk? WithoutTimeout => TimeoutDisk?.Inner ?? disk;

    public bool IsStalled => disk is TimeoutDisk { IsStalled: true };

    public bool IsSlow => disk is TimeoutDisk { IsSlow: true };

    /// <summary>A rebuild wants it left alone.</summary>
    public bool IsReadAround { get; set; }

    /// <summary>Clients' reads should go around it, if they can.</summary>
    public bool IsAvoided => IsReadAround || IsSlow || ReadErrors.IsFailing;

    public bool IsUsable => InService && context.RunState.HaltReason is null;

    public ulong SaltAt(long offsetBytes) => Salt.Of(Record.Id, offsetBytes);

    public void AddReplicas(int slab, ReplicaMap map, PoolGeometry pool) =>
        (Replicas ??= new RotationalReplicas(this, pool, context)).Add(slab, map);

    /// <summary>About how long a client's read of a block would take if it were asked for now.</summary>
    public double ExpectedMs(long offsetBytes) => Replicas?.Choices(offsetBytes, 1, Priority.FailFastRead) is [_, ..] copies
        ? Queue.ExpectedMs(copies[Queue.Nearest(copies, isWrite: false)])
        : Queue.ExpectedMs(offsetBytes);

    public ValueTask<IoStatus> ReadAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> targets) =>
        Io.ReadAsync(offsetBytes, targets, Priority.Commit);

    public ValueTask<IoStatus> WriteAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> sources) =>
        Io.WriteAsync(offsetBytes, sources, Priority.Commit);

    public ValueTask<IoStatus> FlushAsync() => Io.FlushAsync();

    /// <summary>In a pool that is read-only, ends the keeping of recovery's writes.</summary>
    public void Seal() => ((TimeoutDisk?.Inner ?? disk) as ReadOnlyDisk)?.Seal();

    /// <summary>Takes over the path that its source has now.</summary>
    public void FollowRename() => Record = SeenAt(Record, Source!, context);

    /// <summary>Keeps a disk that was found out of service from the start.</summary>
    public void LeaveOut(string problem)
    {
        (InService, _leftOutFor) = (false, problem);
        context.RunState.Logger.MemberLeftOut(Name, problem);
    }

    /// <summary>If it has stalled or is failing, ends all waiting for it by taking it out of service.</summary>
    public void StopWaitingIfStalled()
    {
        if (disk is TimeoutDisk { IsStalled: true } or TimeoutDisk { IsAwaited: true })
        {
            TimeoutDisk!.StopWaiting();
        }

        if (ReadErrors.IsFailing)
        {
            TakeOut(ReadErrors.FailsEveryRead);
        }
    }

    /// <summary>Brings its record up to date as the pool opens.</summary>
    public void NotePresence()
    {
        var now = context.RunState.Clock.GetUtcNow();
        if (InService && Record.AwaySince is not null)
        {
            context.RunState.Logger.DiskBack(Name);
        }
        else if (disk is null && Record.AwaySince is null)
        {
            context.RunState.Logger.DiskMissing(Name);
        }

        Record = InService
            ? Record with { AwaySince = null, Fault = "", AdminState = AdminState.Expected }
            : Record with { AwaySince = Record.AwaySince <= now ? Record.AwaySince : now };
    }

    /// <summary>For a disk that has left the pool: removes its labels if it can, and lets it go.</summary>
    public async Task EraseAsync()
    {
        foreach (var offsetBytes in LabelZones.BlocksInUse(this, SizeBytes))
        {
            await Io.TryWriteAsync(offsetBytes, new[] { Block.Zero }, Priority.Commit);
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
            context.RunState.Logger.DamageFound(Name, offsetBytes, Record.ChecksumErrors);
        }
    }

    /// <summary>Does nothing: whoever opened the disk closes it.</summary>
    public ValueTask DisposeAsync() => ValueTask.CompletedTask;

    /// <param name="fault">What is wrong with it, or null if it has only gone away.</param>
    public void TakeOut(string? fault)
    {
        if (IsUsable)
        {
            (InService, Record) = (false, Record with { Fault = fault ?? "", AwaySince = context.RunState.Clock.GetUtcNow() });
            context.RunState.DiskLost(Name, fault ?? GoneAway);
        }
    }

    private static IDisk? Unwrap(IDisk? disk) => disk switch
    {
        TimeoutDisk timed => Unwrap(timed.Inner),
        ReadOnlyDisk readOnly => readOnly.Inner,
        _ => disk,
    };

    private static DiskRecord SeenAt(DiskRecord record, IDisk disk, DiskContext context)
    {
        context.Names.NoteSeen(record.Id, disk.Path, ModelAndSerial.Of(Unwrap(disk)!));
        return record with { Path = disk.Path, Inode = disk.Inode };
    }
}
