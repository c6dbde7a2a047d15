using Motley.Metadata;

namespace Motley.Simulation.Reproducing.Holland;

internal sealed class DeclusteringExperiment : Experiment
{
    public override string Name => "declustering";

    public override string Title => "Rebuild and response times, declustered against RAID5 (section 7)";

    public override string Source => HollandArray.Source;

    public override IReadOnlyList<Finding> Run(CancellationToken cancellation)
    {
        var (idle, loaded, wide, narrow) =
            (new HollandArray(5, 0), new HollandArray(5, 15), new HollandArray(20, 14), new HollandArray(5, 14));
        var raid5 = loaded with { Pattern = Pattern.Clustered };
        HollandArray[] arrays = [raid5, wide, narrow, loaded, idle, Degraded(wide), Degraded(narrow), Healthy(loaded), Healthy(raid5)];
        var runs = arrays.Zip(InParallel(arrays, array => array.Run(cancellation), cancellation)).ToDictionary();
        return
        [
            WithinPercent("Rebuild of an idle array, s", 200, Seconds(idle), 10),
            WithinPercent("Rebuild with stripes of 5, at 15 requests/s a disk, s", 260, Seconds(loaded), 15),
            AtLeast("The same for four RAID5 groups, times as long", 5, Seconds(raid5) / Seconds(loaded)),
            AtLeast("From ratio 1.00 to 0.21 at 14 requests/s: rebuild, times as fast", 10, Seconds(wide) / Seconds(narrow), 5),
            AtLeast("The same: response while degraded, times as fast", 2, MeanMs(Degraded(wide)) / MeanMs(Degraded(narrow)), 1.6),
            AtLeast("The same: response while rebuilding, times as fast", 2, MeanMs(wide) / MeanMs(narrow), 1.6),
            WithinPercent("Healthy response, declustered over RAID5", 1, MeanMs(Healthy(loaded)) / MeanMs(Healthy(raid5)), 3),
        ];

        static HollandArray Degraded(HollandArray array) => array with { IsRebuilding = false };

        static HollandArray Healthy(HollandArray array) => array with { IsRebuilding = false, HasFailed = false };

        double Seconds(HollandArray array) => runs[array].RebuildSeconds!.Value;

        double MeanMs(HollandArray array) => HollandArray.MeanMs(runs[array]);
    }
}
