namespace Motley;

/// <summary>How a pool or a volume is doing.</summary>
public enum Health
{
    /// <summary>All its disks are in service and up to date.</summary>
    Healthy,

    /// <summary>A disk is missing, failed or stale.</summary>
    Degraded,

    /// <summary>Redundancy is being restored.</summary>
    Rebuilding,

    /// <summary>A volume has lost more disks than it tolerates. A pool has stopped, cannot be opened, or has only such volumes.</summary>
    Failed,
}

/// <summary>How a disk is doing. Later releases may add states.</summary>
public enum DiskState
{
    /// <summary>In service and up to date.</summary>
    Online,

    /// <summary>Not found when the pool was opened.</summary>
    Missing,

    /// <summary>Found, but out of service until the pool is next opened.</summary>
    Failed,

    /// <summary>In service, and yet to catch up on writes that it missed.</summary>
    Stale,
}

/// <summary>A pool at one moment.</summary>
public sealed record PoolStatus
{
    /// <summary>The pool's name.</summary>
    public required string Name { get; init; }

    /// <summary>The identity in its disks' labels.</summary>
    public Guid Id { get; init; }

    /// <summary>How it is doing.</summary>
    public Health State { get; init; }

    /// <summary>What keeps the pool as a whole from opening or taking writes, and what to do about it.</summary>
    public string? Problem { get; init; }

    /// <summary>All its disks, at hand or not.</summary>
    public IReadOnlyList<DiskStatus> Disks { get; init; } = [];

    /// <summary>Its volumes, oldest first.</summary>
    public IReadOnlyList<VolumeStatus> Volumes { get; init; } = [];

    /// <summary>The largest volume that can be made now, for each named scheme and each one in use. They share the same space.</summary>
    public IReadOnlyDictionary<string, long> AvailableBytes { get; init; } = new Dictionary<string, long>();
}

/// <summary>One of a pool's disks at one moment.</summary>
public sealed record DiskStatus
{
    /// <summary>The identity in its label.</summary>
    public Guid Id { get; init; }

    /// <summary>Where it is, or was last seen.</summary>
    public required string Path { get; init; }

    /// <summary>How it is doing.</summary>
    public DiskState State { get; init; }

    /// <summary>Why it is out of service, if that is known.</summary>
    public string? Problem { get; init; }

    /// <summary>Its size when it joined.</summary>
    public long SizeBytes { get; init; }

    /// <summary>How much of it belongs to volumes, redundancy included.</summary>
    public long UsedBytes { get; init; }

    /// <summary>How many wrong blocks it has ever returned.</summary>
    public long ChecksumErrors { get; init; }

    /// <summary>How many reads, writes and flushes it has ever failed.</summary>
    public long IoErrors { get; init; }
}

/// <summary>One of a pool's volumes at one moment.</summary>
public sealed record VolumeStatus
{
    /// <summary>The volume's name.</summary>
    public required string Name { get; init; }

    /// <summary>The name of its scheme.</summary>
    public required string Scheme { get; init; }

    /// <summary>How it is doing.</summary>
    public Health State { get; init; }

    /// <summary>The size that clients see.</summary>
    public long SizeBytes { get; init; }

    /// <summary>How much of that has space in the pool: all of it, unless the volume is thin.</summary>
    public long UsedBytes { get; init; }

    /// <summary>Whether it takes space only as it is written.</summary>
    public bool IsThin { get; init; }

    /// <summary>How many more disks it can lose, whichever they are.</summary>
    public int FailuresTolerated { get; init; }
}
