using Motley.Models.Costs;
using Motley.Models.Drives;
using Motley.Models.Queueing;
using Motley.Simulation.Workloads;

namespace Motley.Simulation.Reproducing.Han;

internal enum Level
{
    Raid0,
    Raid5,
    Raid6,
    Rm2,
}

/// <summary>One of the arrays of Han's chapter 3: IBM 18ES drives and random 4 KiB requests.</summary>
/// <param name="Disks">How many drives it has.</param>
/// <param name="Level">Its layout.</param>
/// <param name="Failures">How many have failed.</param>
/// <param name="ReadShare">The share of requests that are reads.</param>
internal sealed record HanArray(int Disks, Level Level, int Failures = 0, double ReadShare = 0.75)
{
    public const string Source =
        "Han, \"Studies of disk arrays tolerating two disk failures and a proposal for a heterogeneous disk array\", 2004";

    private const int RequestBytes = 4096;

    private static readonly Lazy<ServiceTimes> LazyTimes = new(() => ServiceTimes.Of(Drive));

    public static DriveProfile Drive => BuiltInDrives.Find("ibm-18es")!;

    public static ServiceTimes Times => LazyTimes.Value;

    /// <summary>The arrays of his response-time figures.</summary>
    public static IEnumerable<HanArray> Of19Disks => Enum.GetValues<Level>()
        .Select(level => new HanArray(19, level) { UnitBytes = 128 << 10 })
        .SelectMany(array =>
            Enumerable.Range(0, array.Scheme.FailuresTolerated + 1).Select(failures => array with { Failures = failures }));

    /// <summary>That of his tables. His figures have 128 KiB.</summary>
    public int UnitBytes { get; init; } = 512 << 10;

    public string Name => Level.ToString().ToUpperInvariant();

    private Scheme Scheme => Level switch
    {
        Level.Raid0 => Scheme.Stripe,
        Level.Raid5 => Scheme.Parse($"{Disks - 1}+1"),
        Level.Raid6 => Scheme.Parse($"{Disks - 2}+2"),
        _ => Scheme.Parse($"rm2:{Disks}x{(Disks + 2) / 3}"),
    };

    public ClassicArray Formulas() => new(Scheme.Families[0].LayoutOf(Disks), Failures, Times, ReadShare, RequestBytes, holdsDisks: true);

    public Scenario At(double ratePerSecond, long requests) => new()
    {
        Disks = [.. Enumerable.Repeat(Drive, Disks)],
        Scheme = Scheme,
        UnitBytes = UnitBytes,
        IsClassic = true,
        HoldsDiskForRewrite = true,
        FailedDisks = Failures,
        Workload = new SyntheticWorkload { RatePerSecond = ratePerSecond, ReadShare = ReadShare, Sizes = [(RequestBytes, 1)] },
        Requests = requests,
    };

    /// <summary>
    /// The throughput at which the surviving disks would never be idle, as he defines the maximum. First come first served, an
    /// access takes as long at any load, so one run at a light load tells.
    /// </summary>
    public double MeasureMostPerSecond(CancellationToken cancellation)
    {
        var outcome = Simulator.Run(At(ratePerSecond: 10 * Disks, requests: 100_000), cancellation);
        return outcome.ThroughputPerSecond / outcome.Disks.Where(disk => !disk.HasFailed).Average(disk => disk.Utilization);
    }

    public override string ToString() => $"{Name}, {Failures} of {Disks} failed, {100 * ReadShare:F0}% reads";
}
