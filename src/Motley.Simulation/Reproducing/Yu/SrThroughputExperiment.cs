using System.Globalization;
using Motley.Devices.Scheduling;
using Motley.Models.Costs;

namespace Motley.Simulation.Reproducing.Yu;

/// <summary>
/// The Q of equation 2.41 is the number of requests that the disk chooses among. The engine gives a disk its next request before the last
/// one's client has made another, so that takes Q + 1 clients.
/// </summary>
internal sealed class SrThroughputExperiment : Experiment
{
    private static readonly YuArray Sr = new(3, 2);

    public override string Name => "sr-throughput";

    public override string Title => "SR-Array throughput under LOOK, RLOOK and RSATF (figures 4.5, 4.6 and 4.8)";

    public override string Source => YuArray.Source;

    public override IReadOnlyList<Finding> Run(CancellationToken cancellation)
    {
        var (reads, writes) = (new SrLoad { Depth = 32 }, new SrLoad { Depth = 32, ReadShare = 0 });
        return
        [
            .. InParallel([1, 2, 4, 6, 8, 10], Look, cancellation),
            RLook(),
            AtLeast(
                $"{Sr} over RAID-10, depth 32: writes a second",
                1.2,
                PerSecond(Sr, writes, Scheduler.RSatf) / PerSecond(new YuArray(3, 1, Mirrors: 2), writes, Scheduler.Satf),
                least: 1.1),
        ];

        Finding Look(int queue) => WithinPercent(
            $"One disk, LOOK among {queue}: read less its transfer, ms",
            YuArray.Formulas.LatencyMs(1, 1, new SrLoad { Depth = queue }),
            (1000 / PerSecond(new YuArray(1, 1), new SrLoad { Depth = queue + 1 }, Scheduler.Look)) - YuArray.TransferMs,
            3);

        Finding RLook()
        {
            var outcome = Simulator.Run(Sr.Under(reads), cancellation);
            var finding = WithinPercent(
                $"{Sr}, RLOOK, depth 32: reads a second, by equation 2.45",
                YuArray.Formulas.PerSecond(Sr.Ways, Sr.Copies, reads),
                outcome.ThroughputPerSecond,
                10);
            var busyDisks = outcome.Disks.Sum(disk => disk.Utilization);
            var atDiskMs = (1000 * busyDisks / outcome.ThroughputPerSecond) - YuArray.TransferMs;
            var formulaMs = YuArray.Formulas.LatencyMs(Sr.Ways, Sr.Copies, reads);
            return finding.Holds || Math.Abs((atDiskMs / formulaMs) - 1) > 0.03 ? finding : finding with
            {
                Cause = string.Create(
                    CultureInfo.InvariantCulture,
                    $"The equation has no transfer time and almost no idle disk, but clients gather at some disks and leave each idle " +
                    $"{100 * (1 - (busyDisks / outcome.Disks.Count)):F1}% of the time. " +
                    $"A read less its transfer takes {atDiskMs:F2} ms, against the equation's {formulaMs:F2}."),
            };
        }

        double PerSecond(YuArray array, SrLoad load, Scheduler scheduler) =>
            Simulator.Run(array.Under(load, scheduler), cancellation).ThroughputPerSecond;
    }
}
