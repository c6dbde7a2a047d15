namespace Motley.Simulation.Workloads;

internal enum Operation
{
    Read,
    Write,
    Flush,
    Trim,
}

/// <summary>One request of a client.</summary>
/// <param name="AtMs">When it arrives, counted from the first. It never goes back.</param>
/// <param name="Operation">What it asks for.</param>
/// <param name="OffsetBytes">Where. Past the end of the volume, it wraps around.</param>
/// <param name="LengthBytes">How much. Zero for a flush.</param>
internal readonly record struct ClientRequest(double AtMs, Operation Operation, long OffsetBytes, long LengthBytes);

internal abstract record Workload
{
    /// <summary>With a depth, this many clients each make their next request when their last has ended, whatever its time says.</summary>
    public int? Depth { get; init; }

    /// <summary>How long each of those clients waits between requests, on average.</summary>
    public double ThinkMs { get; init; }

    /// <summary>Instead, each thinks for whatever its mean response time leaves of this, so that together they keep a set rate.</summary>
    public double? CycleMs { get; init; }
}

/// <summary>Requests drawn at random. With neither a rate nor a depth, there is one client for each disk.</summary>
internal sealed record SyntheticWorkload : Workload
{
    /// <summary>Poisson arrivals, for the whole pool.</summary>
    public double? RatePerSecond { get; init; }

    /// <summary>Arrivals come at that rate only in bursts. Bursts and pauses have exponential lengths with these means.</summary>
    public (double OnSeconds, double OffSeconds)? Bursts { get; init; }

    public double ReadShare { get; init; } = 1;

    /// <summary>Each size, and how often it comes relative to the others.</summary>
    public IReadOnlyList<(int Bytes, double Weight)> Sizes { get; init; } = [(4096, 1)];

    /// <summary>The same for writes, if they differ.</summary>
    public IReadOnlyList<(int Bytes, double Weight)>? WriteSizes { get; init; }

    /// <summary>
    /// The mean number of requests that follow on from one another. One is wholly random, and infinity wholly sequential.
    /// </summary>
    public double RunLength { get; init; } = 1;

    /// <summary>This share of the runs start in the first so much of the space.</summary>
    public (double RequestShare, double SpaceShare)? Skew { get; init; }

    /// <summary>A flush follows every so many writes.</summary>
    public int? FlushEvery { get; init; }
}

/// <summary>No requests at all. The run ends with its events.</summary>
internal sealed record IdleWorkload : Workload;

/// <summary>Requests from a trace.</summary>
/// <param name="Requests">Reads the trace anew, in constant memory, each time that it is enumerated.</param>
internal sealed record TraceWorkload(IEnumerable<ClientRequest> Requests) : Workload
{
    /// <summary>Two replays it in half the time.</summary>
    public double Speed { get; init; } = 1;
}
