using Motley.Benchmarks.Kernels;
using Motley.Benchmarks.Serving;
using Motley.Benchmarks.Simulating;

namespace Motley.Benchmarks.Comparing;

/// <summary>Something that can be asked for by name. Each makes its own pools, so none depends on which others were run.</summary>
internal sealed record Row(string Name, string Summary, Func<Settings, IEnumerable<Finding>> Measure, bool UsesFiles = true)
{
    public static IReadOnlyList<Row> All { get; } =
    [
        new("kernels", "Encoding and decoding, beside ISA-L", KernelRows.BesideIsal, UsesFiles: false),
        new("harddisks", "Modelled hard disks, beside classic RAID", _ => HardDiskRows.Measure(), UsesFiles: false) { IsModelled = true },
        BesideNbdkit("seqread", Load.SequentialRead, 1.0),
        BesideNbdkit("randread", Load.RandomRead, 1.2),
        BesideNbdkit("randread1", Load.LoneRandomRead, 1.2),
        BesideNbdkit("seqwrite", Load.SequentialWrite, 0.55),
        BesideNbdkit("randwrite", Load.RandomWrite, 0.45),
        new("btrfs", "Random writes, beside btrfs raid6 (needs root)", SpeedRows.BesideBtrfs),
        new("degraded", "Sequential reads with two disks gone", SpeedRows.Degraded),
        new("written", "Bytes written for a long sequential overwrite", CostRows.BytesWritten),
        new("accesses", "Disk requests of the real program, beside the simulator's", AccessRows.Measure),
        new("allocation", "Managed bytes allocated for each request", CostRows.Allocation),
        new("large", "Speed and memory on a pool ten times as large", SpeedRows.Large),
        new("aged", "Speed and memory after ten random overwrites", SpeedRows.Aged),
        new("snapshots", "Speed, room and streams with snapshots, beside none and qcow2", SnapshotRows.Measure),
                new("snapbtrfs", "Random writes after a snapshot on btrfs raid6 (needs root)", SnapshotRows.OfBtrfs),
                new("snapdisks", "Snapshots on modelled hard disks", _ =>
                    ModelledSnapshotRows.Measure(), UsesFiles: false) { IsModelled = true },
                new("status", "How long motley status takes", CostRows.StatusTime),
    ];

    public bool IsModelled { get; init; }

    /// <summary>No names stand for all the rows.</summary>
    public static Row[] Named(string[] names) => [.. All.Where(row => names is [] || names.Contains(row.Name))];

    private static Row BesideNbdkit(string name, Load load, double ratio) =>
        new(name, $"{load.Name}, beside nbdkit", settings => SpeedRows.BesideNbdkit(settings, load, Target.AtLeast(ratio)));
}
