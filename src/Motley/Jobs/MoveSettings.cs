namespace Motley.Jobs;

/// <summary>Whether clients read from a replacement disk while it is being filled.</summary>
internal enum Redirection
{
    /// <summary>They do, which is best for them.</summary>
    On,

    /// <summary>They decode from the other disks, which leaves the replacement to write in order.</summary>
    Off,

    /// <summary>They do while the replacement is less busy than the other disks.</summary>
    Monitored,
}

/// <summary>
/// How the job scheduler works. All but the first three are there to compare with the paper; real pools keep the defaults.
/// </summary>
internal sealed record MoveSettings
{
    /// <summary>Otherwise the job scheduler waits to be asked.</summary>
    public bool StartsByItself { get; init; } = true;

    /// <summary>Whether hot data is moved when the pool is quiet.</summary>
    public bool Tunes { get; init; } = true;

    /// <summary>How long a missing disk is waited for before its slabs are rebuilt elsewhere. Null is for ever.</summary>
    public TimeSpan? Grace { get; init; } = TimeSpan.FromMinutes(10);

    /// <summary>Stripe-oriented: so many stripes at a time, each read and then written. Null is disk-oriented.</summary>
    public int? StripesAtOnce { get; init; }

    public Redirection Redirection { get; init; }

    /// <summary>In classic mode, what a client's read has decoded is written to its new place too.</summary>
    public bool Piggybacks { get; init; }

    /// <summary>In classic mode, a client's write goes to its new place even before the rebuild has got there.</summary>
    public bool SendsUserWrites { get; init; }
}
