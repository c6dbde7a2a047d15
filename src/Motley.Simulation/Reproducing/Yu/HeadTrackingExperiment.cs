using Motley.Models.Drives;
using Motley.Simulation.Running;

namespace Motley.Simulation.Reproducing.Yu;

/// <summary>Random reads under SATF stand in for the file-system trace of the thesis, which is not to be had.</summary>
internal sealed class HeadTrackingExperiment : Experiment
{
    /// <summary>More than one whole swing of the drift.</summary>
    private const int Requests = 150_000;

    private const int Depth = 16;

    public override string Name => "head-tracking";

    public override string Title => "Head tracking from timing alone, with noise and drift (section 3.3 and table 3.2)";

    public override string Source => YuArray.Source;

    public override IReadOnlyList<Finding> Run(CancellationToken cancellation)
    {
        var drive = (HardDiskProfile)BuiltInDrives.Find("seagate-st39133lwv")!;
        var bench = new TrackingBench(drive, new Unsteadiness(), seed: 1);
        var isTracked = bench.Run(() => bench.Disk.CalibrateAsync(cancellation: cancellation), cancellation).IsTracked;
        var errorsMs = isTracked ? bench.Run(() => bench.ErrorsMsAsync(Requests, Depth), cancellation) : [];
        return
        [
            AtLeast("Predictions that hit their turn, %", 99.8, PercentWithin(drive.TurnMs / 2), least: 99),
            AtLeast("Predictions within 1% of a turn, %", 98, PercentWithin(drive.TurnMs / 100)),
        ];

        double PercentWithin(double ms) => 100.0 * errorsMs.Count(errorMs => Math.Abs(errorMs) < ms) / Requests;
    }
}
