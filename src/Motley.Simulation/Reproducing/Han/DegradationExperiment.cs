namespace Motley.Simulation.Reproducing.Han;

internal sealed class DegradationExperiment : Experiment
{
    private static readonly (double ReadShare, int Disks)[] Columns = [(0.75, 7), (0.75, 19), (0.75, 39), (0.5, 7), (0.5, 19), (0.5, 39)];

    private static readonly (Level Level, int Failures, double[] Figures)[] Published =
    [
        (Level.Raid5, 1, [0.65, 0.63, 0.63, 0.73, 0.71, 0.69]),
        (Level.Raid6, 1, [0.74, 0.69, 0.68, 0.82, 0.78, 0.77]),
        (Level.Raid6, 2, [0.53, 0.51, 0.51, 0.64, 0.62, 0.61]),
        (Level.Rm2, 1, [0.77, 0.76, 0.77, 0.84, 0.83, 0.83]),
        (Level.Rm2, 2, [0.51, 0.48, 0.49, 0.61, 0.58, 0.59]),
    ];

    public override string Name => "degradation";

    public override string Title => "Greatest throughput with failed disks, relative to none (table 3.3)";

    public override string Source => HanArray.Source;

    public override IReadOnlyList<Finding> Run(CancellationToken cancellation)
    {
        var cases = Published.SelectMany(row => Columns.Zip(
            row.Figures,
            (column, figure) => (Array: new HanArray(column.Disks, row.Level, row.Failures, column.ReadShare), figure))).ToList();
        var arrays = cases.SelectMany(entry => (HanArray[])[entry.Array, entry.Array with { Failures = 0 }]).Distinct();
        var most = InParallel(arrays, array => (array, array.MeasureMostPerSecond(cancellation)), cancellation).ToDictionary();
        return cases.ConvertAll(entry =>
            Within($"{entry.Array}", entry.figure, most[entry.Array] / most[entry.Array with { Failures = 0 }], 0.03));
    }
}
