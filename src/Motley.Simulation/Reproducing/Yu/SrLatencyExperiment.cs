using Motley.Models.Costs;

namespace Motley.Simulation.Reproducing.Yu;

/// <summary>The thesis ignores transfer time, so that of one block is taken off what is held against its formula.</summary>
internal sealed class SrLatencyExperiment : Experiment
{
    private static readonly YuArray[] Shapes = [new(1, 1), new(6, 1), new(3, 2), new(2, 3), new(1, 6)];

    public override string Name => "sr-latency";

    public override string Title => "SR-Array latency, one request at a time (equation 2.19 and figure 4.3)";

    public override string Source => YuArray.Source;

    public override IReadOnlyList<Finding> Run(CancellationToken cancellation)
    {
        var unreplicatedMs = MeanMs(new YuArray(2, 1), readShare: 0.5);
        return [.. InParallel(Shapes, Reads, cancellation), .. InParallel([2, 3, 4, 6], Mixed, cancellation)];

        Finding Reads(YuArray array) => WithinPercent(
            $"{array}: read less its transfer, ms",
            YuArray.Formulas.LatencyMs(array.Ways, array.Copies, new SrLoad()),
            MeanMs(array, readShare: 1) - YuArray.TransferMs,
            3);

        Finding Mixed(int copies)
        {
            var array = new YuArray(2, copies);
            var finding = WithinPercent($"{array} over 2x1x1: half reads, half writes", 1, MeanMs(array, 0.5) / unreplicatedMs, 5);
            var (gapMs, neededMs) = (YuArray.Drive.TurnMs / copies, YuArray.TransferMs + YuArray.Drive.MoveMs(0, isWrite: true));
            return finding.Holds || gapMs > neededMs ? finding : finding with
            {
                Cause = FormattableString.Invariant(
                    $"The copies are {gapMs:F2} ms apart, but writing one and changing tracks takes {neededMs:F2}, so a turn is missed."),
            };
        }

        double MeanMs(YuArray array, double readShare) =>
            1000 / Simulator.Run(array.Under(new SrLoad { ReadShare = readShare }), cancellation).ThroughputPerSecond;
    }
}
