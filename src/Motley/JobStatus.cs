namespace Motley;

/// <summary>What a long job does. Later releases may add kinds.</summary>
public enum JobKind
{
    /// <summary>Restores redundancy: catches a disk up, or moves what a disk held.</summary>
    Rebuild = 0,

    /// <summary>Checks and repairs all that has been written.</summary>
    Scrub = 1,

    /// <summary>Spreads the volumes over the disks as a fresh pool would.</summary>
    Balance = 2,

    /// <summary>Gives a volume's data the layout of its new scheme.</summary>
    Convert = 3,

    /// <summary>Empties a working disk, which then leaves the pool.</summary>
    Remove = 4,

    /// <summary>Moves hot data off overloaded disks, while the pool is quiet.</summary>
    Tune = 5,
}

/// <summary>A long job at one moment.</summary>
public sealed record JobStatus
{
    /// <summary>What it does.</summary>
    public JobKind Kind { get; init; }

    /// <summary>How much of <see cref="TotalBytes"/> is done.</summary>
    public long DoneBytes { get; init; }

    /// <summary>About how much work it has, or zero if it has yet to start. A rebuild that resumes counts only what was left.</summary>
    public long TotalBytes { get; init; }

    /// <summary>An estimate, once there is one.</summary>
    public TimeSpan? TimeLeft { get; init; }

    /// <summary>Why it has paused by itself, if it has. It goes on by itself too.</summary>
    public string? Problem { get; init; }
}
