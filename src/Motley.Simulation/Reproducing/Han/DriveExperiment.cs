using Motley.Models.Queueing;

namespace Motley.Simulation.Reproducing.Han;

internal sealed class DriveExperiment : Experiment
{
    private const double PublishedReadMs = 11.54;

    public override string Name => "drive";

    public override string Title => "The IBM 18ES drive";

    public override string Source => HanArray.Source;

    public override IReadOnlyList<Finding> Run(CancellationToken cancellation)
    {
        var busy = new HanArray(Disks: 1, Level.Raid0, ReadShare: 1).MeasureMostPerSecond(cancellation);
        return
        [
            WithinPercent("Random 4 KiB read through the engine, ms", PublishedReadMs, 1000 / busy, 1),
            WithinPercent("Random 4 KiB read by formula, ms", PublishedReadMs, HanArray.Times.Busy(Access.Read, 4096).Mean, 1),
            WithinPercent("Mean seek, ms", 7.16, HanArray.Times.MeanSeekMs, 1),
        ];
    }
}
