using Motley.Engine;
using Motley.Membership;

namespace Motley;

/// <summary>How a pool or a volume is doing.</summary>
public enum Health
{
    /// <summary>It has all its redundancy.</summary>
    Healthy,

    /// <summary>A disk that is needed is missing, failed or stale, or some blocks cannot be read.</summary>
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

    /// <summary>Not found, or gone away. It is taken back if it returns.</summary>
    Missing,

    /// <summary>Out of service for a fault, or because it was failed on request.</summary>
    Failed,

    /// <summary>In service, and yet to catch up on writes that it missed.</summary>
    Stale,

    /// <summary>In service, and being emptied.</summary>
    Leaving,

    /// <summary>In service, but it fails every read, or does not answer and is waited for.</summary>
    Failing,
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

    /// <summary>Whether it has an older format, which <c>Pool.UpgradeAsync</c> would bring up to date.</summary>
    public bool IsUpgradable { get; init; }

    /// <summary>Whether it refuses every change: see <c>PoolOptions.IsReadOnly</c>.</summary>
    public bool IsReadOnly { get; init; }

    /// <summary>All its disks, at hand or not.</summary>
    public IReadOnlyList<DiskStatus> Disks { get; init; } = [];

    /// <summary>Its volumes, oldest first.</summary>
    public IReadOnlyList<VolumeStatus> Volumes { get; init; } = [];

    /// <summary>The largest volume that can be made now, for each named scheme and each one in use. They share the same space.</summary>
    public IReadOnlyDictionary<string, long> AvailableBytes { get; init; } = new Dictionary<string, long>();

    /// <summary>About what <see cref="AvailableBytes"/> would be after a balance.</summary>
    public IReadOnlyDictionary<string, long> AvailableAfterBalanceBytes { get; init; } = new Dictionary<string, long>();

    /// <summary>The long job that is under way, and then any that waits for it.</summary>
    public IReadOnlyList<JobStatus> Jobs { get; init; } = [];

    /// <summary>The kinds of job that are held where they are, whether or not one is under way.</summary>
    public IReadOnlyList<JobKind> PausedJobs { get; init; } = [];

    /// <summary>The most that a job may write, or a scrub read.</summary>
    public long? JobLimitBytesPerSecond { get; init; }

    /// <summary>Why the last rebuild of the open pool stopped short, and what to do about it.</summary>
    public string? RebuildProblem { get; init; }

    /// <summary>Why a conversion or the last balance of the open pool stopped short, and what to do about it.</summary>
    public string? BalanceProblem { get; init; }

    /// <summary>How much is safe in the journal, and has yet to be put in place. Null if the pool is not open.</summary>
    public long? JournalBytes { get; init; }

    /// <summary>The room of deleted volumes that clones still read from, before redundancy.</summary>
    public long RetainedBytes { get; init; }

    /// <summary>The volumes, new ones too, that keep part of a stream so that a replication can go on.</summary>
    public IReadOnlyList<string> InterruptedReceives { get; init; } = [];

    /// <summary>If the open pool would be faster with more <see cref="PoolOptions.MemoryBytes"/>, how much it can use in all.</summary>
    public long? WantedMemoryBytes { get; init; }

    /// <summary>When a scrub last ran to its end.</summary>
    public DateTimeOffset? LastScrubEnd { get; init; }

    /// <summary>The latest things that happened to it, oldest first.</summary>
    public IReadOnlyList<PoolEvent> Events { get; init; } = [];

    /// <summary>By <see cref="DiskStatus.Id"/>. Only the process that has the pool open knows this.</summary>
    internal IReadOnlyDictionary<Guid, DiskUse> DiskUses { get; init; } = new Dictionary<Guid, DiskUse>();

    /// <summary>Likewise, the last few disks that have left it.</summary>
    internal IReadOnlyList<FormerDisk> FormerDisks { get; init; } = [];
}

/// <summary>One of a pool's disks at one moment.</summary>
public sealed record DiskStatus
{
    /// <summary>The identity in its label.</summary>
    public Guid Id { get; init; }

    /// <summary>Where it is, or was last seen. If it is away, another disk may be there now.</summary>
    public required string Path { get; init; }

    /// <summary>What messages call it: the start of its id, and then its model and serial number, or a path that cannot mislead.</summary>
    public string Name { get; init; } = "";

    /// <summary>Whether its path can be shown even when it is away.</summary>
    internal bool IsNamedByPath => Name.EndsWith($" at {Path}", StringComparison.Ordinal);

    /// <summary>The model of the drive, if this host has seen it and Linux could tell.</summary>
    public string? Model { get; init; }

    /// <summary>Its serial number, likewise.</summary>
    public string? Serial { get; init; }

    /// <summary>How it is doing.</summary>
    public DiskState State { get; init; }

    /// <summary>The host or enclosure that it may fail with, if it was given one.</summary>
    public string? Domain { get; init; }

    /// <summary>Why it is out of service or failing, if that is known.</summary>
    public string? Problem { get; init; }

    /// <summary>When it was first seen to be out of service.</summary>
    public DateTimeOffset? AwaySince { get; init; }

    /// <summary>How much longer the open pool will wait for it before rebuilding what it held.</summary>
    public TimeSpan? GraceLeft { get; init; }

    /// <summary>It is out of service, and the pool has all its redundancy without it.</summary>
    public bool IsRetired { get; init; }

    /// <summary>The disk that is taking its place.</summary>
    public Guid? ReplacedBy { get; init; }

    /// <summary>Whether it is being read around.</summary>
    public bool IsSlow { get; init; }

    /// <summary>Its size when it joined, or was last found to be larger by a balance.</summary>
    public long SizeBytes { get; init; }

    /// <summary>How much of it belongs to volumes, redundancy included.</summary>
    public long UsedBytes { get; init; }

    /// <summary>How much of it the pool has yet to take in: it has grown, or is far larger than the others. See a balance.</summary>
    public long UnusedBytes { get; init; }

    /// <summary>How many small random requests it can serve in a second: as it was found to when it joined, or as was set.</summary>
    public int Iops { get; init; }

    /// <summary>The share of those that it had in the last ten seconds. Null if the pool is not open.</summary>
    public double? Load { get; init; }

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

    /// <summary>Whether it is thin, and the pool has no room for more of it, not even by compacting other volumes.</summary>
    public bool IsOutOfRoom { get; init; }

    /// <summary>Whether some of its latest writes are in the journal, on disks that are all missing or unreadable.</summary>
    public bool LacksJournal { get; init; }

    /// <summary>Its snapshots, oldest first.</summary>
    public IReadOnlyList<SnapshotStatus> Snapshots { get; init; } = [];

    /// <summary>The room that their blocks take, before redundancy.</summary>
    public long SnapshotBytes { get; init; }

    /// <summary>How many scheduled snapshots it keeps, if any.</summary>
    public Retention? Retention { get; init; }

    /// <summary>For a clone, the snapshot that it was made from.</summary>
    public string? Origin { get; init; }

    /// <summary>Whether a rollback is still copying old blocks back. Clients have seen them from its start.</summary>
    public bool IsRollingBack { get; init; }

    /// <summary>Whether some blocks of its snapshots, or of the volume that it was cloned from, cannot be read.</summary>
    public bool HasUnreadableSnapshotBlocks { get; init; }

    /// <summary>Whether some of it has yet to be given its scheme.</summary>
    public bool IsConverting { get; init; }

    /// <summary>How many more disks it can lose, whichever they are.</summary>
    public int FailuresTolerated { get; init; }

    /// <summary>How many more failure domains it can lose. Fewer than the disks, if some group has two slabs in one domain.</summary>
    public int DomainFailuresTolerated { get; init; }

    /// <summary>Where reads, rebuilds and scrubs have found blocks that cannot be read. If they are many, close ones are joined.</summary>
    public IReadOnlyList<VolumeRange> LostRanges { get; init; } = [];

    /// <summary>Whether some of those may yet come back, as far as is known. Only an open pool knows which have been given up.</summary>
    public bool IsRetrying { get; init; }
}
