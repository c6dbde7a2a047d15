using Motley.Format;

namespace Motley.Simulation;

/// <summary>What one run may ask for.</summary>
internal static class SimulationLimits
{
    /// <summary>Those that events add count too.</summary>
    public const int Disks = PoolGeometry.MostDisks;

    public const long Requests = 10_000_000_000;
    public const int RequestBytes = 1 << 30;
    public const int UnitBytes = 16 << 20;
    public const long CacheBytes = 16L << 30;
    public const double RatePerSecond = 1e9;
    public const int Slabs = 1 << 20;
    public const int Events = 1000;

    /// <summary>The most requests under way at once. An open workload that reaches it has saturated the pool.</summary>
    public const int Backlog = 65_536;

    /// <summary>Of simulated time: ten years.</summary>
    public const double Seconds = 10 * 365.25 * 86_400;

    public static MotleyException TooLong() =>
        new(MotleyError.InvalidArgument, "The run would cover more than ten years of simulated time. Make it faster or shorter.");
}
