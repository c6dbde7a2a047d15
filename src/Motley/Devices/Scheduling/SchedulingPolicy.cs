namespace Motley.Devices.Scheduling;

/// <summary>Whom a disk request is for.</summary>
internal enum Priority
{
    /// <summary>The engine's own writes, and the reads that they need. They take turns with clients' requests.</summary>
    Commit,

    /// <summary>A client that waits for bytes.</summary>
    Read,

    /// <summary>Such a client with another way to its bytes, which it takes if the disk stalls.</summary>
    FailFastRead,

    /// <summary>A client that waits for a write in place.</summary>
    Write,

    /// <summary>Repair, which gets what the others leave.</summary>
    Background,
}

/// <summary>How a write reaches a block's rotational copies.</summary>
internal enum Propagation
{
    /// <summary>It goes to the primary, and the replicas follow in the background. Real pools have only this.</summary>
    PrimaryFirst,

    /// <summary>It goes to the nearest copy, and the others follow. A crash would forget which one that was.</summary>
    NearestFirst,

    /// <summary>It holds the disk until it has reached them all.</summary>
    Foreground,
}

/// <summary>How each disk of a pool orders its requests.</summary>
internal sealed record SchedulingPolicy
{
    public Scheduler Scheduler { get; init; }

    /// <summary>Clients' reads go before all writes.</summary>
    public bool ReadsFirst { get; init; }

    /// <summary>Background work gets a turn at least this often, so that no load can keep the pool from healing.</summary>
    public double BackgroundPatienceMs { get; init; } = 250;

    public Propagation Propagation { get; init; }

    /// <summary>When a disk has this many blocks of rotational copies to write, they no longer wait for the background.</summary>
    public int MostPendingReplicas { get; init; } = 2048;
}
