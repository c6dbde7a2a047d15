using Motley.Jobs;
using Motley.Metadata;
using Motley.Models.Drives;
using Motley.Placement;
using Motley.Simulation.Workloads;

namespace Motley.Simulation.Reproducing.Holland;

/// <summary>
/// The array and the workload of the paper's table 2: 20 IBM Lightning drives, track-sized stripe units that change disks with every
/// stripe, and 60 clients. Unless it is told otherwise, it rebuilds with all three of the paper's options off.
/// </summary>
/// <param name="Width">The units in a parity stripe: the paper's G.</param>
/// <param name="RatePerDisk">The requests that it completes in a second, for each disk.</param>
internal sealed record HollandArray(int Width, double RatePerDisk)
{
    public const string Source =
        "Holland, Gibson and Siewiorek, \"Architectures and algorithms for on-line failure recovery in redundant disk arrays\", 1994";

    private const int Disks = 20;
    private const int Clients = 3 * Disks;
    private const int TrackBytes = 24 << 10;

    /// <summary>A block design where Motley can build one. The paper finds that other placements do the same.</summary>
    public Pattern Pattern { get; init; } = BlockDesigns.Find(Disks, Width) is null ? Pattern.Random : Pattern.Design;

    public bool HasFailed { get; init; } = true;

    public bool IsRebuilding { get; init; } = true;

    public MoveSettings Moves { get; init; } = new() { Redirection = Redirection.Off };

    public string Ratio => FormattableString.Invariant($"ratio {(Width - 1.0) / (Disks - 1):F2}");

    public static double MeanMs(Outcome run) =>
        ((run.ReadMs.Mean * run.ReadMs.Count) + (run.WriteMs.Mean * run.WriteMs.Count)) / run.Requests;

    public Outcome Run(CancellationToken cancellation) => Simulator.Run(ToScenario(), cancellation);

    private Scenario ToScenario() => new()
    {
        Disks = [.. Enumerable.Repeat(BuiltInDrives.Find("ibm-lightning")!, Disks)],
        Scheme = Scheme.Parse($"{Width - 1}+1"),
        Pattern = Pattern,
        UnitBytes = TrackBytes,
        SlabBytes = TrackBytes,
        IsClassic = true,
        FailedDisks = HasFailed ? 1 : 0,
        Events = IsRebuilding ? [new DiskEvent.Replace(0, 0, null)] : [],
        EndsWithEvents = IsRebuilding,
        Moves = Moves,
        Workload = RatePerDisk == 0 ? new IdleWorkload() : new SyntheticWorkload
        {
            Depth = Clients,
            CycleMs = 1000 * Clients / (Disks * RatePerDisk),
            ReadShare = 0.82,
            Sizes = [(4096, 80), (TrackBytes, 2)],
            WriteSizes = [(4096, 16), (TrackBytes, 2)],
        },
    };
}
