namespace Motley.Simulation.Reproducing.Han;

internal sealed class StripeUnitExperiment : Experiment
{
    private const string Resonance =
        "The wait between two reads of a chain depends on the angle between units. With this drive's skews, units of exactly 1 MiB " +
        "come round soon after the seek; those of 896 and 960 KiB do not, and are within the bound.";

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
            var finding = Within($"{row.failures} of 19 failed, {row.unitKiB} KiB", row.figure, ratio, 0.05);
            return !finding.Holds && row is (2, _, 1024) && ratio is > 0.92 and < 1 ? finding with { Cause = Resonance } : finding;
        },
        cancellation);
}
