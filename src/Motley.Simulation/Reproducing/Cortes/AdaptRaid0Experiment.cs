using Motley.Metadata;
using Motley.Models.Drives;
using Motley.Simulation.Workloads;

namespace Motley.Simulation.Reproducing.Cortes;

/// <summary>
/// Arrays of large, fast Cheetahs and small, slow Barracudas. The slides keep no numbers, so each published figure is the ratio 1.
/// A synthetic load of ten clients stands in for their trace. Like it, that covers the same data in all three arrays.
/// </summary>
internal sealed class AdaptRaid0Experiment : Experiment
{
    private static readonly DriveProfile Fast = BuiltInDrives.Find("seagate-cheetah-4lp")!;
    private static readonly DriveProfile Slow = BuiltInDrives.Find("seagate-barracuda-st32171w")!;

    public override string Name => "adaptraid0";

    public override string Title => "AdaptRaid0 against RAID0 and against the fast disks alone, by the mix of disks";

    public override string Source => "Cortes and Labarta, \"A case for heterogeneous disk arrays\"";

    public override IReadOnlyList<Finding> Run(CancellationToken cancellation)
    {
        (int Disks, int Fast)[] mixes = [(8, 2), (8, 4), (8, 6), (32, 8), (32, 16), (32, 24)];
        return [.. InParallel(mixes, mix => Compare(mix.Disks, mix.Fast, cancellation), cancellation).SelectMany(findings => findings)];
    }

    private Finding[] Compare(int disks, int fast, CancellationToken cancellation)
    {
        var array = new Scenario
        {
            Disks = [.. Enumerable.Repeat(Fast, fast), .. Enumerable.Repeat(Slow, disks - fast)],
            Scheme = Scheme.Stripe,
            Placement = new PlacementSettings { LinesInPattern = disks == 8 ? 100 : 10 },
            IsClassic = true,
            SlabBytes = 4 << 20,
            Requests = 20_000,
            Workload = new SyntheticWorkload { Depth = 10, ReadShare = 0.7, Sizes = [(8192, 3), (256 << 10, 1)] },
        };
        Scenario[] arrays = [array, array with { CutsDisksToSmallest = true }, array with { Disks = [.. array.Disks.Take(fast)] }];
        var bytes = Array.ConvertAll(arrays, other => (double)Simulator.Run(other with { Requests = 1 }, cancellation).VolumeBytes);
        var rates = Array.ConvertAll(
            arrays, other => Simulator.Run(other with { VolumeBytes = (long)bytes.Min() }, cancellation).ThroughputPerSecond);
        var mix = $"{fast} of {disks} fast";
        return
        [
            AtLeast($"{mix}: share of all the capacity", 1, bytes[0] / array.Disks.Sum(disk => disk.SizeBytes), 0.99),
            More($"{mix}: capacity over RAID0's", bytes[0] / bytes[1]),
            More($"{mix}: capacity over the fast disks'", bytes[0] / bytes[2]),
            More($"{mix}: throughput over RAID0's", rates[0] / rates[1]),
            More($"{mix}: throughput over the fast disks'", rates[0] / rates[2]),
        ];

        Finding More(string figure, double ratio) => Holds(figure, 1, ratio, "more", value => value > 1);
    }
}
