using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using Motley.Devices;
using Motley.Devices.Scheduling;
using Motley.Format;
using Motley.Jobs;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Engine;

/// <summary>All that the engine takes from its host, apart from disks and the context that it runs on.</summary>
internal sealed record EngineSettings
{
    public TimeProvider Clock { get; init; } = TimeProvider.System;

    public Func<Guid> NewId { get; init; } = Guid.NewGuid;

    public ILogger Logger { get; init; } = NullLogger.Instance;

    public IHostRecordStore? HostRecords { get; init; }

    /// <summary>If set, nothing is written to the disks or the host record, no job runs, and every change is refused with this.</summary>
    public MotleyException? ReadOnlyReason { get; init; }

    public Limits Limits { get; init; } = new();

    /// <summary>What all the caches together may take.</summary>
    public long MemoryBytes { get; init; } = long.MaxValue;

    /// <summary>Whether it reads the checksum table once it is open, which only a pool that stays open is repaid for.</summary>
    public bool Warms { get; init; } = true;

    public SchedulingPolicy Schedule { get; init; } = new();

    /// <summary>Those of a new pool.</summary>
    public Features Features { get; init; } = FeatureNames.All;

    /// <summary>The size of a cell, in a new pool.</summary>
    public int UnitBytes { get; init; } = 64 << 10;

    /// <summary>In classic mode, the size of a slab in a new pool, which is then <see cref="PoolGeometry.IsBare"/>.</summary>
    public long? BareSlabBytes { get; init; }

    /// <summary>The size of an extent there, if it is not a slab's.</summary>
    public long? BareExtentBytes { get; init; }

    public PlacementSettings Placement { get; init; } = new();

    /// <summary>Whether a disk's speed is tried when it joins.</summary>
    public bool ProbesDisks { get; init; } = true;

    public MoveSettings Moves { get; init; } = new();

    /// <summary>Clients' buffers are <see cref="DummyBuffer"/>s, and the disks keep nothing.</summary>
    public bool IsDummy { get; init; }

    public Mode Mode { get; init; }

    /// <summary>In classic mode, a write ends only when it has reached every rotational copy.</summary>
    public bool CopiesInForeground { get; init; }

    private Propagation Propagation =>
        Mode == Mode.Normal ? Propagation.PrimaryFirst : CopiesInForeground ? Propagation.Foreground : Propagation.NearestFirst;

    public DiskContext NewDiskContext() => new(new PoolRunState(Clock, Logger) { ReadOnlyReason = ReadOnlyReason })
    {
        Schedule = Schedule with { Propagation = Propagation },
        DiskTimeout = Limits.HangAfter,
        HardDiskIops = Limits.HardDiskIops,
    };

    public Task ProbeAsync(IEnumerable<PoolDisk> disks) =>
        !ProbesDisks ? Task.CompletedTask
        : disks.Select(disk => SpeedProbe.RunAsync(disk, Clock, new BlockPool(IsDummy), rounds: disk.MayHang ? 3 : 1)).AllAsync();

    /// <summary>Puts a watch on each disk that may hang, and shields all if the pool is read-only. Call it on the executor.</summary>
    public List<IDisk> Wrap(IEnumerable<IDisk> disks, DiskContext context) =>
    [
        .. disks.Select(disk => context.RunState.IsReadOnly ? new ReadOnlyDisk(disk) : disk)
            .Select(disk => disk.MayHang ? WithTimeout(disk, context) : disk),
    ];

    private TimeoutDisk WithTimeout(IDisk disk, DiskContext context)
    {
        var timed = new TimeoutDisk(disk, context.BounceBlocks, Clock, Limits) { IsNeeded = context.WaitsFor };
        timed.Awaited += () => context.RunState.Logger.DiskAwaited(context.Names.Of(disk));
        return timed;
    }
}

/// <summary>Which data path serves clients. Real pools have only the first.</summary>
internal enum Mode
{
    Normal,
    Classic,

    /// <summary>Classic, and a disk that has read a cell for an update serves nothing else until it has written it.</summary>
    ClassicHoldingDisks,
}
