namespace Motley.Simulation.Reproducing.Gonzalez;

/// <summary>The paper gives only an order, so each published figure is the ratio 1, which is to be passed.</summary>
internal sealed class AdaptRaidXExperiment : Experiment
{
    public override string Name => "adaptraidx";

    public override string Title => "AdaptRaidX over plain RAID-x, on seven subsystems of one drive and two of a larger (figure 10)";

    public override string Source => Matrix.Source;

    public override IReadOnlyList<Finding> Run(CancellationToken cancellation)
    {
        var array = Matrix.After(upgrades: 2);
        var plain = Simulator.Run(array with { CutsDisksToSmallest = true }, cancellation);
        var adapted = InParallel(
            [array, array with { VolumeBytes = plain.VolumeBytes }], scenario => Simulator.Run(scenario, cancellation), cancellation);
        return
        [
            Holds("Capacity", 1, (double)adapted[0].VolumeBytes / plain.VolumeBytes, "more", ratio => ratio > 1),
            Holds("Mean service time, both full", 1, adapted[0].MeanMs() / plain.MeanMs(), "less", ratio => ratio < 1),
            Holds("Mean service time, with the same data", 1, adapted[1].MeanMs() / plain.MeanMs(), "less", ratio => ratio < 1),
        ];
    }
}
