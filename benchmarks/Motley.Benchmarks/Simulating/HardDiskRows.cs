using Motley.Benchmarks.Comparing;
using Motley.Models.Drives;
using Motley.Simulation;
using Motley.Simulation.Workloads;

namespace Motley.Benchmarks.Simulating;

/// <summary>Runs on modelled hard disks, beside classic RAID on the same. A run repeats exactly, so there are no rounds.</summary>
internal static class HardDiskRows
{
    private const long TB = 1_000_000_000_000;

    private static readonly (string Name, Scenario Pool)[] Pools =
    [
        ("4+2", Pool("4+2", 4, 4, 4, 4, 4, 4)),
        ("mirror", Pool("mirror", 4, 4, 4, 4, 4, 4)),
        ("parity1", Pool("parity1", 4, 4, 4, 4, 4, 4)),
        ("8+2", Pool("8+2", [.. Enumerable.Repeat(4, 10)])),
        ("unlike parity2", Pool("parity2", 4, 4, 8, 8, 8, 16, 16)),
    ];

    public static IEnumerable<Finding> Measure()
    {
        foreach (var (name, pool) in Pools)
        {
            yield return BesideClassic($"{name}: random reads, depth 1", Random(pool, 1, reads: 1, 20_000), 0.9);
            yield return BesideClassic($"{name}: random reads, depth 32", Random(pool, 32, reads: 1, 20_000), 0.85);
            yield return BesideClassic($"{name}: flushed writes, depth 1", Random(pool, 1, reads: 0, 100_000), 0.75);

            // Enough to fill the journal twice over.
            yield return BesideClassic($"{name}: flushed writes, depth 32", Random(pool, 32, reads: 0, 1_000_000), 1.0);
        }

        var overwrite = Pools[0].Pool with
        {
            Workload = new SyntheticWorkload { Depth = 8, ReadShare = 0, Sizes = [(1 << 20, 1)], RunLength = double.PositiveInfinity },
            Requests = 8192,
            WarmUpRequests = 0,
        };
        yield return BesideClassic("4+2: overwrite of 8 GiB, outer tracks", overwrite with { Fill = 0.02 }, 0.8, seeds: 5);
        yield return BesideClassic("4+2: overwrite of 8 GiB, anywhere in a full pool", overwrite, 0.8, seeds: 5);
    }

    private static Scenario Pool(string scheme, params int[] terabytes) =>
        new() { Disks = [.. terabytes.Select(size => BuiltInDrives.OfSize(size * TB))], Scheme = Scheme.Parse(scheme) };

    private static Scenario Random(Scenario pool, int depth, double reads, long requests) =>
        pool with { Workload = new SyntheticWorkload { Depth = depth, ReadShare = reads, FlushEvery = 1 }, Requests = requests };

    private static Finding BesideClassic(string work, Scenario scenario, double ratio, int seeds = 1)
    {
        var classic = scenario with { IsClassic = true, Requests = Math.Min(50_000, scenario.ChosenRequests) };
        return new Finding(work, "/s", Rates(scenario), Target.AtLeast(ratio), new Peer("classic", Rates(classic)));

        Samples Rates(Scenario run) =>
            new(Enumerable.Range(1, seeds).Select(seed => Simulator.Run(run with { Seed = seed }).ThroughputPerSecond));
    }
}
