using Motley.Devices.Scheduling;
using Motley.Jobs;
using Motley.Metadata;
using Motley.Models.Drives;
using Motley.Simulation.Workloads;

namespace Motley.Simulation;

/// <summary>All that one run depends on: a pool with one volume, a workload, and what happens to the disks.</summary>
internal sealed record Scenario
{
    public required IReadOnlyList<DriveProfile> Disks { get; init; }

    /// <summary>Unless given, <c>parity1</c>, or <c>stripe</c> on a single disk.</summary>
    public Scheme? Scheme { get; init; }

    public Pattern Pattern { get; init; }

    public PlacementSettings Placement { get; init; } = new();

    /// <summary>The requests a second that the volume is said to expect, with the workload's share of reads.</summary>
    public double? ExpectedRate { get; init; }

    /// <summary>Hot data is moved off overloaded disks while the pool is quiet.</summary>
    public bool Tunes { get; init; }

    /// <summary>The share of the largest volume that is made. The rest is free for a rebuild.</summary>
    public double Fill { get; init; } = 1;

    /// <summary>The volume's size, instead of a share.</summary>
    public long? VolumeBytes { get; init; }

    /// <summary>So many disks in turn share a failure domain.</summary>
    public int DisksPerDomain { get; init; } = 1;

    /// <summary>Only as much of each disk is used as the smallest has, as in an ordinary array.</summary>
    public bool CutsDisksToSmallest { get; init; }

    /// <summary>
    /// In classic mode, the size of a slab. One stripe unit gives the papers' layouts, which change disks with every stripe.
    /// </summary>
    public long? SlabBytes { get; init; }

    /// <summary>The size of an extent in such a slab, if it is not the slab's.</summary>
    public long? ExtentBytes { get; init; }

    /// <summary>The size of a cell: the papers' stripe unit. A multiple of 4 KiB.</summary>
    public int UnitBytes { get; init; } = 64 << 10;

    /// <summary>Parity is updated in place, with no log, cache or checksums, and <c>parityM</c> spans up to 64 disks.</summary>
    public bool IsClassic { get; init; }

    /// <summary>In classic mode, a disk that has read a block for an update serves nothing else until it has written it.</summary>
    public bool HoldsDiskForRewrite { get; init; }

    /// <summary>In classic mode, a write ends only when it has reached every rotational copy.</summary>
    public bool CopiesInForeground { get; init; }

    public Scheduler Scheduler { get; init; }

    /// <summary>Clients' reads go before all writes.</summary>
    public bool ReadsFirst { get; init; }

    public bool CountsOverheads { get; init; }

    /// <summary>How many disks, from the first on, have failed before the run starts.</summary>
    public int FailedDisks { get; init; }

    /// <summary>The volume has never been written. Otherwise all of it has.</summary>
    public bool StartsEmpty { get; init; }

    /// <summary>The size of an LRU cache in front of the volume, which reads and writes both fill.</summary>
    public long CacheBytes { get; init; }

    /// <summary>What the engine's caches may take. Unless given, all that they can use.</summary>
    public long? MemoryBytes { get; init; }

    /// <summary>The server has just started. Otherwise it has had the time to read the checksum table once.</summary>
    public bool StartsCold { get; init; }

    public Workload Workload { get; init; } = new SyntheticWorkload();

    /// <summary>How many requests to measure. Unless given, 100,000, or all of a trace.</summary>
    public long? Requests { get; init; }

    /// <summary>How many to make first. Unless given, a tenth as many, or none of a trace.</summary>
    public long? WarmUpRequests { get; init; }

    public IReadOnlyList<DiskEvent> Events { get; init; } = [];

    /// <summary>How events rebuild. Nothing else does.</summary>
    public MoveSettings Moves { get; init; } = new();

    public long? RebuildBytesPerSecond { get; init; }

    /// <summary>The run ends when the last event, and all that it started, has.</summary>
    public bool EndsWithEvents { get; init; }

    /// <summary>Requests begin only then.</summary>
    public bool StartsAfterEvents { get; init; }

    public long Seed { get; init; } = 1;

    public Scheme ChosenScheme =>
        (Scheme ?? (Disks.Count == 1 ? Scheme.Stripe : Scheme.Parity1)) is var scheme && IsClassic ? scheme.Widest : scheme;

    public long ChosenRequests => Requests ?? (Workload is TraceWorkload ? long.MaxValue / 2 : EndsWithEvents ? 10_000_000 : 100_000);

    public long ChosenWarmUp => WarmUpRequests ?? (Workload is TraceWorkload || EndsWithEvents ? 0 : ChosenRequests / 10);

    /// <summary>Null if requests arrive at times of their own.</summary>
    public int? ChosenDepth => Workload.Depth ?? (Workload is SyntheticWorkload { RatePerSecond: null } ? Disks.Count : null);
}
