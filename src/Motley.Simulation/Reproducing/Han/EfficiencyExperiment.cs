namespace Motley.Simulation.Reproducing.Han;

internal sealed class EfficiencyExperiment : Experiment
{
    private static readonly (Level Level, double ReadShare, double Figure)[] Published =
    [
        (Level.Raid5, 0.75, 0.62), (Level.Raid5, 0.5, 0.45), (Level.Raid6, 0.75, 0.49), (Level.Raid6, 0.5, 0.32),
        (Level.Rm2, 0.75, 0.49), (Level.Rm2, 0.5, 0.32),
    ];

    public override string Name => "efficiency";

    public override string Title => "Greatest throughput, relative to RAID0 (table 3.2)";

    public override string Source => HanArray.Source;

    public override IReadOnlyList<Finding> Run(CancellationToken cancellation) => InParallel(
        Published,
        row =>
        {
            var array = new HanArray(19, row.Level, ReadShare: row.ReadShare);
            var ratio = array.MeasureMostPerSecond(cancellation) / (array with { Level = Level.Raid0 }).MeasureMostPerSecond(cancellation);
            return Within($"{array.Name}, {100 * row.ReadShare:F0}% reads", row.Figure, ratio, 0.02);
        },
        cancellation);
}
