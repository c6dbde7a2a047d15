using Motley.Benchmarks.Comparing;
using Motley.Models.Drives;
using Motley.Simulation;
using Motley.Simulation.Running;
using Motley.Simulation.Workloads;

namespace Motley.Benchmarks.Simulating;

/// <summary>What snapshots cost on six modelled 4 TB hard disks. Work that is put off is counted.</summary>
internal static class ModelledSnapshotRows
{
    private const int BlockBytes = 4096;
    private const int Depth = 32;

    private static readonly Scenario Pool = new()
    {
        Disks = [.. Enumerable.Repeat(BuiltInDrives.OfSize(4_000_000_000_000), 6)],
        Scheme = Scheme.Parse("4+2"),
        VolumeBytes = 2L << 40,
    };

    public static IEnumerable<Finding> Measure()
    {
        foreach (var (scheme, depth) in new[] { ("4+2", 1), ("4+2", Depth), ("mirror", 1), ("mirror", Depth) })
        {
            var plain = Pool with
            {
                Scheme = Scheme.Parse(scheme),
                Workload = new SyntheticWorkload { Depth = depth, ReadShare = 0, FlushEvery = 1 },
                Requests = 50_000,
            };
            yield return new(
                $"{scheme}: flushed writes, depth {depth}, fresh snapshot", "/s",
                Rate(plain with { Events = [new DiskEvent.TakeSnapshot(0)] }),
                Target.AtLeast(0.7), new("no snapshot", Rate(plain)));
        }

        yield return new("Room for 1 GB of scattered overwrites of 2 TiB", "x", new([Run(Pool, RoomAsync)]), Target.Under(1.1));
        var small = Pool with { VolumeBytes = 8L << 30 };
        yield return new(
            "Reading 8 GiB in order, 1% overwritten across 24 snapshots", "MB/s",
            new([Run(small, (pool, clock) => ReadAsync(pool, clock, 24))]),
            Target.AtLeast(0.9), new("fresh", new([Run(small, (pool, clock) => ReadAsync(pool, clock, 0))])));

        static Samples Rate(Scenario scenario) => new([Simulator.Run(scenario).ThroughputPerSecond]);
    }

    private static double Run(Scenario scenario, Func<ModelledPool, VirtualClock, Task<double>> measure)
    {
        var (clock, figure) = (new VirtualClock(), double.NaN);
        clock.Run(
            async () =>
            {
                var pool = new ModelledPool(scenario, clock);
                await pool.CreateAsync(bug => throw new NotMeasuredException($"{bug}"));
                figure = await measure(pool, clock);
            },
            () => true);
        return figure;
    }

    /// <summary>The snapshot store, with its index and its reserve but without its last extent, over the bytes overwritten.</summary>
    private static async Task<double> RoomAsync(ModelledPool pool, VirtualClock clock)
    {
        const int Writes = 250_000;
        await ScatterAsync(pool, Writes, seed: 0);
        await pool.Engine.SettleWritesAsync();
        pool.Engine.Upkeep.Retry();
        await pool.Engine.Upkeep.Running;
        return (double)(pool.Engine.Describe().Volumes[0].SnapshotBytes - pool.Engine.Store.Metadata.Geometry.ExtentBytes)
                    / Writes / BlockBytes;
    }

    private static async Task<double> ReadAsync(ModelledPool pool, VirtualClock clock, int snapshots)
    {
        const int RequestBytes = 1 << 20;
        for (var seed = 0; seed < snapshots; seed++)
        {
            await ScatterAsync(pool, (int)(pool.Volume.SizeBytes / BlockBytes / 100 / snapshots), seed);
        }

        await pool.Engine.SettleWritesAsync();
        var (startMs, next, buffer) = (clock.NowMs, 0L, pool.Engine.Store.Blocks.Buffer(RequestBytes));
        await Task.WhenAll(Enumerable.Range(0, 8).Select(async _ =>
        {
            while (next < pool.Volume.SizeBytes)
            {
                await pool.Engine.Io.ReadAsync(pool.Volume, (next += RequestBytes) - RequestBytes, buffer);
            }
        }));
        return pool.Volume.SizeBytes / 1e3 / (clock.NowMs - startMs);
    }

    private static async Task ScatterAsync(ModelledPool pool, int writes, int seed)
    {
        var (random, buffer) = (new Random(seed), pool.Engine.Store.Blocks.Buffer(BlockBytes));
        await pool.Engine.Snapshots.CreateAsync([(pool.Volume.Name, $"{seed}")], isScheduled: false);
        for (; writes > 0; writes--)
        {
            await pool.Engine.Io.WriteAsync(pool.Volume, random.NextInt64(pool.Volume.SizeBytes / BlockBytes) * BlockBytes, buffer);
        }
    }
}
