using Motley.Placement;

namespace Motley.Simulation;

/// <summary>
/// What a run measured after its warm-up. Each margin is half the width of a 95% confidence interval, or null if too little was
/// measured.
/// </summary>
internal sealed record Outcome
{
    public required Scheme Scheme { get; init; }

    public long VolumeBytes { get; init; }

    /// <summary>Reads, writes and trims that were completed.</summary>
    public long Requests { get; init; }

    /// <summary>Requests that ended in an error, because too many disks had failed.</summary>
    public long FailedRequests { get; init; }

    public long CacheHits { get; init; }

    /// <summary>Requests came faster than they were served. The response times then depend on how long the run was.</summary>
    public bool IsSaturated { get; init; }

    public double ElapsedSeconds { get; init; }

    public double ThroughputPerSecond { get; init; }

    public double? ThroughputMargin { get; init; }

    public double BytesPerSecond { get; init; }

    public required ResponseTimes ReadMs { get; init; }

    public required ResponseTimes WriteMs { get; init; }

    public required ResponseTimes FlushMs { get; init; }

    public IReadOnlyList<DiskOutcome> Disks { get; init; } = [];

    /// <summary>The whole run, warm-up included, in up to 128 equal steps.</summary>
    public IReadOnlyList<Moment> Timeline { get; init; } = [];

    /// <summary>How long the last rebuild took, if it ended with all its work done.</summary>
    public double? RebuildSeconds { get; init; }

    /// <summary>The balances, removals and conversions that ended.</summary>
    public IReadOnlyList<JobOutcome> Jobs { get; init; } = [];

    /// <summary>The pool as it was made.</summary>
    public LayoutCriteria? Layout { get; init; }

    /// <summary>Why the figures may not mean what they seem to.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>The events that took place, and the ends of the rebuilds that they started.</summary>
    public IReadOnlyList<(double AtSeconds, string What)> Happenings { get; init; } = [];
}

/// <summary>Response times in milliseconds. Percentiles are good to 0.5%. With a count of zero, so is everything else.</summary>
internal sealed record ResponseTimes(long Count, double Mean, double? Margin, double P50, double P90, double P95, double P99, double Max)
{
    /// <summary>Points of the distribution: a time, and the share of requests that took no longer.</summary>
    public IReadOnlyList<(double Ms, double Share)> Curve { get; init; } = [];
}

/// <param name="Drive">The name of its profile.</param>
/// <param name="HasFailed">It had failed, or been replaced, by the end.</param>
/// <param name="Utilization">The share of the time in which it had a request to work on.</param>
/// <param name="Reads">How many it served.</param>
/// <param name="Writes">How many it served.</param>
/// <param name="Bytes">How many they moved together.</param>
internal sealed record DiskOutcome(string Drive, bool HasFailed, double Utilization, long Reads, long Writes, long Bytes)
{
    public long Flushes { get; init; }
}

/// <param name="Kind">What it was.</param>
/// <param name="Seconds">How long it took.</param>
/// <param name="WrittenBytes">What all the disks wrote meanwhile, for clients too.</param>
/// <param name="HeldBytes">What they held before, redundancy included.</param>
/// <param name="CrowdedGroups">The groups that have two members in one failure domain afterwards.</param>
internal sealed record JobOutcome(JobKind Kind, double Seconds, long WrittenBytes, long HeldBytes, int CrowdedGroups);

internal readonly record struct Moment(double AtSeconds, double ThroughputPerSecond, double MeanMs);
