using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using Motley.Disks;
using Motley.Format;
using Motley.Membership;
using Motley.Moving;
using Motley.Placement;
using Motley.Runtime;
using Motley.Scheduling;

namespace Motley.Pools;

/// <summary>All that the engine takes from its host, apart from disks and the context that it runs on.</summary>
internal sealed record EngineSettings
{
    public TimeProvider Clock { get; init; } = TimeProvider.System;

    public Func<Guid> NewId { get; init; } = Guid.NewGuid;

    public ILogger Logger { get; init; } = NullLogger.Instance;

    public INoteKeeper? Notes { get; init; }

    /// <summary>If set, nothing is written to the disks or the note, no job runs, and every change is refused with this.</summary>
    public MotleyException? ReadOnlyReason { get; init; }

    public Limits Limits { get; init; } = new();

    public Schedule Schedule { get; init; } = new();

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

    /// <summary>Clients' buffers are <see cref="Phantom"/>s, and the disks keep nothing.</summary>
    public bool IsPhantom { get; init; }

    public Mode Mode { get; init; }

    /// <summary>In classic mode, a write ends only when it has reached every rotational copy.</summary>
    public bool CopiesInForeground { get; init; }

    private Propagation Propagation =>
        Mode == Mode.Normal ? Propagation.PrimaryFirst : CopiesInForeground ? Propagation.Foreground : Propagation.NearestFirst;

    public Vitals NewVitals() => new(Clock, Logger)
    {
        Schedule = Schedule with { Propagation = Propagation },
        DiskTimeout = Limits.HangAfter,
        ReadOnlyReason = ReadOnlyReason,
    };

    public Task ProbeAsync(IEnumerable<Member> disks) =>
        disks.Where(_ => ProbesDisks).Select(disk => Loads.SpeedProbe.RunAsync(disk, Clock, new BlockPool(IsPhantom))).AllAsync();

    /// <summary>Puts a watch on each disk that may hang, and shields all if the pool is read-only. Call it on the strand.</summary>
    public List<IDisk> Watch(IEnumerable<IDisk> disks, Vitals vitals) =>
    [
        .. disks.Select(disk => vitals.IsReadOnly ? new ReadOnlyDisk(disk) : disk)
            .Select(disk => disk.MayHang ? NewWatch(disk, vitals) : disk),
    ];

    private WatchedDisk NewWatch(IDisk disk, Vitals vitals)
    {
        var watch = new WatchedDisk(disk, vitals.Copies, Clock, Limits) { IsNeeded = vitals.WaitsFor };
        watch.Awaited += () => vitals.Logger.DiskAwaited(vitals.Names.Of(disk));
        return watch;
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
