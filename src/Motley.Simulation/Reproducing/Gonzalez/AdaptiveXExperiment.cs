using Motley.Models.Drives;

namespace Motley.Simulation.Reproducing.Gonzalez;

/// <summary>Upgrades of an array that is full each time, each followed by a balance.</summary>
internal sealed class AdaptiveXExperiment : Experiment
{
    /// <summary>The paper's mean.</summary>
    private const double PublishedMovedPercent = 28;

    /// <summary>Table 4, after its seven subsystems of eight Hawks: how many subsystems, of how many of which drive.</summary>
    private static readonly (int Subsystems, int Disks, string Drive)[] History =
    [
        (1, 10, "hp-97560"), (2, 6, "hp-97560"), (1, 6, "seagate-st15230w"), (1, 6, "seagate-st15230w"), (1, 4, "maxtor-90871u2"),
        (1, 5, "maxtor-90871u2"), (1, 3, "wd-wd204bb"), (1, 3, "wd-wd204bb"), (1, 3, "seagate-st136403lc"),
    ];

    public override string Name => "adaptivex";

    public override string Title => "Growing an osm array by a balance, against striping it afresh (tables 3 and 4, figure 13)";

    public override string Source => Matrix.Source;

    public override IReadOnlyList<Finding> Run(CancellationToken cancellation) =>
        [.. InParallel([2, 1, 0], upgrade => upgrade > 0 ? Upgrade(upgrade, cancellation) : Table4(cancellation), cancellation)
            .Reverse().SelectMany(findings => findings)];

    private static IEnumerable<DiskEvent> Upgrades(IEnumerable<IEnumerable<DiskEvent>> additions) =>
        additions.SelectMany(disks => disks.Prepend(new DiskEvent.Fill(0)).Append(new DiskEvent.Balance(0)));

    private Finding[] Upgrade(int upgrade, CancellationToken cancellation)
    {
        var (afresh, stages) = (Matrix.After(upgrade), Matrix.Stages.Skip(1).Take(upgrade));
        var events = Upgrades(stages.Select(disks => disks.Select(drive => new DiskEvent.Add(0, drive))));
        var grown = Simulator.Run(afresh with { Disks = Matrix.Stages[0], Events = [.. events], StartsAfterEvents = true }, cancellation);
        var restriped = Simulator.Run(afresh with { VolumeBytes = grown.VolumeBytes }, cancellation);
        var share = (double)Matrix.Stages[upgrade].Sum(disk => disk.SizeBytes) / afresh.Disks.Sum(disk => disk.SizeBytes);
        var mostPercent = Math.Round((100 * share) + 5, 1);
        return
        [
            Holds(
                $"Upgrade {upgrade}: data moved, %",
                PublishedMovedPercent,
                100.0 * grown.Jobs[^1].WrittenBytes / grown.Jobs[^1].HeldBytes,
                FormattableString.Invariant($"at most {mostPercent}"),
                percent => percent > 0 && percent <= mostPercent),
            AtMost($"Upgrade {upgrade}: service time over that of a fresh array", 1.16, grown.MeanMs() / restriped.MeanMs()),
        ];
    }

    private Finding[] Table4(CancellationToken cancellation)
    {
        var additions = History.Select((upgrade, number) => Enumerable.Range(0, upgrade.Subsystems * upgrade.Disks)
            .Select(disk => new DiskEvent.Add(0, BuiltInDrives.Find(upgrade.Drive)!) { Domain = $"new{number}-{disk / upgrade.Disks}" }));
        var array = Matrix.After(0) with
        {
            Disks = [.. Enumerable.Repeat(BuiltInDrives.Find("seagate-hawk1")!, 7 * 8)],
            DisksPerDomain = 8,

            // Nothing is timed here, and large units are quick to move.
            UnitBytes = 1 << 20,
            SlabBytes = 16 << 20,
            ExtentBytes = 1 << 20,
            Events = [.. Upgrades(additions)],
            StartsAfterEvents = true,
            Requests = 1,
        };
        var balances = Simulator.Run(array, cancellation).Jobs;
        return [AtMost("Table 4: groups with two members in one subsystem, after any upgrade", 0, balances.Max(job => job.CrowdedGroups))];
    }
}
