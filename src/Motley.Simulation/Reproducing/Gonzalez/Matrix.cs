using Motley.Models.Drives;
using Motley.Simulation.Workloads;

namespace Motley.Simulation.Reproducing.Gonzalez;

/// <summary>The arrays and workloads of tables 1 and 3: subsystems of five disks, each a failure domain, under <c>osm</c>.</summary>
internal static class Matrix
{
    public const string Source = "Gonzalez and Cortes, \"Distributing orthogonal redundancy on adaptive disk arrays\"";

    public const int DisksPerSubsystem = 5;

    /// <summary>The subsystems at the start, and those that each upgrade adds.</summary>
    public static IReadOnlyList<DriveProfile[]> Stages { get; } =
        [Subsystems(5, "wd-wd204bb"), Subsystems(2, "wd-wd204bb"), Subsystems(2, "seagate-st136403lc")];

    /// <summary>The array after some upgrades, striped afresh, under the workload of the last of them.</summary>
    public static Scenario After(int upgrades) => new()
    {
        Disks = [.. Stages.Take(upgrades + 1).SelectMany(disks => disks)],
        DisksPerDomain = DisksPerSubsystem,
        Scheme = Scheme.Osm,
        IsClassic = true,
        Requests = 50_000,
        Workload = new SyntheticWorkload
        {
            RatePerSecond = 1000.0 / (11 - (2 * Math.Max(1, upgrades))),

            // The paper gives only the pauses' length. Bursts are taken to be as long.
            Bursts = (0.6 - (0.1 * Math.Max(1, upgrades)), 0.6 - (0.1 * Math.Max(1, upgrades))),
            ReadShare = 0.7,
            Sizes = [(8192, 1)],
            RunLength = 1 / (1 - 0.35),
        },
    };

    public static double MeanMs(this Outcome outcome) =>
        ((outcome.ReadMs.Count * outcome.ReadMs.Mean) + (outcome.WriteMs.Count * outcome.WriteMs.Mean)) / outcome.Requests;

    private static DriveProfile[] Subsystems(int count, string drive) =>
        [.. Enumerable.Repeat(BuiltInDrives.Find(drive)!, count * DisksPerSubsystem)];
}
