namespace Motley.Scheduling;

/// <summary>Whom a disk request is for.</summary>
internal enum Priority
{
    /// <summary>The engine's own writes, and the reads that they need. They take turns with clients' requests.</summary>
    Commit,

    /// <summary>A client that waits for bytes.</summary>
    Read,

    /// <summary>Such a client with another way to its bytes, which it takes if the disk stalls.</summary>
    HastyRead,

    /// <summary>A client that waits for a write in place.</summary>
    Write,

    /// <summary>Repair, which gets what the others leave.</summary>
    Background,
}

/// <summary>How each disk of a pool orders its requests.</summary>
internal sealed record Schedule
{
    public Scheduler Scheduler { get; init; }

    /// <summary>Clients' reads go before all writes.</summary>
    public bool ReadsFirst { get; init; }

    /// <summary>Background work gets a turn at least this often, so that no load can keep the pool from healing.</summary>
    public double BackgroundPatienceMs { get; init; } = 250;
}
