using Motley.Devices.Tracking;
using Motley.Models.Drives;
using Motley.Simulation.Reproducing.Yu;
using Motley.Simulation.Running;

namespace Motley.Simulation.Tests.Tracking;

/// <summary>Shorthand for tests on a <see cref="TrackingBench"/>.</summary>
internal static class Slots
{
    /// <summary>The drive of Yu's thesis.</summary>
    public static HardDiskProfile Cheetah { get; } = HardDisk("seagate-st39133lwv");

    public static HardDiskProfile HardDisk(string name) => (HardDiskProfile)BuiltInDrives.Find(name)!;

    public static OddDrive OddCheetah(OddDrive.Timing timing) => new(Cheetah, timing) { Name = "odd" };

    public static TrackingBench Calibrated(DriveProfile drive, Unsteadiness? unsteadiness = null, bool countsOverheads = false)
    {
        var bench = new TrackingBench(drive, unsteadiness ?? new(), seed: 1, countsOverheads);
        Assert.Null(bench.Calibrate().StopReason);
        return bench;
    }

    public static Calibration Calibrate(this TrackingBench bench, CalibrationBudget? budget = null) =>
        bench.Run(() => bench.Disk.CalibrateAsync(budget));

    public static List<double> ErrorsMs(this TrackingBench bench, int requests, double writeShare = 0) =>
        bench.Run(() => bench.ErrorsMsAsync(requests, depth: 16, writeShare));

    public static double ShareWithin(this List<double> errorsMs, double ms) => errorsMs.Average(errorMs => Math.Abs(errorMs) < ms ? 1 : 0);

    public static void Idle(this TrackingBench bench, TimeSpan time) =>
        bench.Clock.Run(async () => await bench.Clock.Until(bench.Clock.NowMs + time.TotalMilliseconds), () => true);

    public static DiskOutcome Counts(this TrackingBench bench) => bench.Drive.Describe(bench.Clock.NowMs, hasFailed: false);
}
