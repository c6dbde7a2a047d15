namespace Motley.Simulation.Reproducing.Han;

internal sealed class StripeUnitExperiment : Experiment
{
    private static readonly int[] UnitsKiB = [4, 16, 64, 512, 1024];

    /// <summary>By the number of failures, and then by the unit.</summary>
    private static readonly double[][] Published = [[1, 1, 1, 1, 1], [1.09, 1.09, 1.09, 1.09, 1.09], [1.08, 1.04, 0.98, 0.94, 0.92]];

    public override string Name => "stripe-unit";

    public override string Title => "Greatest throughput of RM2 relative to RAID6, by stripe unit (table 3.4)";

    public override string Source => HanArray.Source;

    public override IReadOnlyList<Finding> Run(CancellationToken cancellation) => InParallel(
        Published.SelectMany((figures, failures) => figures.Zip(UnitsKiB, (figure, unitKiB) => (failures, figure, unitKiB))),
        row =>
        {
            var rm2 = new HanArray(19, Level.Rm2, row.failures) { UnitBytes = row.unitKiB << 10 };
            var ratio = rm2.MeasureMostPerSecond(cancellation) / (rm2 with { Level = Level.Raid6 }).MeasureMostPerSecond(cancellation);
            return Within($"{row.failures} of 19 failed, {row.unitKiB} KiB", row.figure, ratio, 0.05);
        },
        cancellation);
}
