using Motley.Engine;
using Motley.Metadata;
using Motley.Models.Drives;
using Motley.Placement;
using Motley.Simulation.Running;
using Motley.Simulation.Workloads;

namespace Motley.Simulation.Reproducing.Han;

/// <summary>
/// Chapter 6: objects, each an extent with a rate of its own, are added to a mirror and a 4+1 volume until a disk is 95% full or busy.
/// The allocator is told an estimate of each rate, and sees the loads that the true rates have caused so far.
/// </summary>
internal sealed class AllocationExperiment : Experiment
{
    private const int ObjectBytes = 48 << 10;

    /// <summary>About the paper's virtual disk of 20 MB.</summary>
    private const long SlabBytes = 427 * ObjectBytes;

    /// <summary>The paper's 8e-7 would leave the disks idle if it were for a second. It is taken to be for a millisecond.</summary>
    private const double MeanRate = 8e-4;

    private static readonly (string Drive, int Iops)[] Drives =
    [
        ("ibm-18es", 88), ("ibm-18es", 88), ("quantum-atlas-10k", 117),
        ("seagate-barracuda-st32171w", 75), ("seagate-barracuda-st32171w", 75), ("seagate-cheetah-4lp", 92),
    ];

    public override string Name => "allocation";

    public override string Title => "The widest gap between two of six unlike disks, in points, as they fill (figures 6.1 to 6.6)";

    public override string Source => HanArray.Source;

    public override IReadOnlyList<Finding> Run(CancellationToken cancellation) =>
        [.. InParallel([true, false], isExact => Findings(isExact, cancellation), cancellation).SelectMany(findings => findings)];

    private static async Task<PoolEngine> CreateAsync(VirtualClock clock)
    {
        var scenario = new Scenario
        {
            Disks = [.. Drives.Select(disk => BuiltInDrives.Find(disk.Drive)!)],
            IsClassic = true,
            SlabBytes = SlabBytes,
            ExtentBytes = ObjectBytes,
            UnitBytes = ObjectBytes,
        };
        var pool = new ModelledPool(scenario, clock);
        await pool.FormatAsync();
        pool.PoolDisks.ToList().ForEach(disk => disk.Record = disk.Record with { GivenIops = Drives[disk.Index].Iops });
        await pool.Engine.Admin.CreateAsync("mirror", 32L << 30, Scheme.Parse("mirror:unstriped"), isThin: true);
        await pool.Engine.Admin.CreateAsync("parity", 32L << 30, Scheme.Parse("4+1:unstriped"), isThin: true);
        return pool.Engine;
    }

    private static (double Load, double Space) WidestGaps(PoolEngine engine, bool isExact)
    {
        var (metadata, dice, gaps) = (engine.Store.Metadata, new Dice(1), (Load: 0.0, Space: 0.0));
        var (allocator, loads) = (new Allocator(metadata), new DiskLoads(metadata.Disks));
        var (mirror, parity) = (engine.Admin.Find("mirror"), engine.Admin.Find("parity"));
        double[] load = [0], space = [0];
        while (Math.Max(load.Max(), space.Max()) < 0.95)
        {
            var (volume, rate) = (dice.NextShare() < 0.3 ? mirror : parity, dice.NextExponential(MeanRate));
            var (actual, extent) = (Demand.Of(rate, 0.75), (int)volume.MappedExtents);
            var estimate = Demand.Of(Estimates.Of(rate, 0.3, 0.1, dice), Math.Min(1, Estimates.Of(0.75, 0.3, -0.1, dice)));
            if (!allocator.TryMap(volume, extent, isExact ? actual : estimate, loads))
            {
                break;
            }

            var range = volume.Locate((long)extent * metadata.Geometry.ExtentBlocks, 1);
            loads.Add(DiskLoads.AccessesOf(range.Group!, range.Group!.Shape.SlotOf(range.GroupBlock), actual));
            load = [.. metadata.Disks.Select(disk => loads[disk])];
            space = [.. metadata.Disks.Select(disk => (double)metadata.UsedSlabs(disk) / disk.Geometry.SlabCount)];
            gaps = (Math.Max(gaps.Load, load.Max() - load.Min()), Math.Max(gaps.Space, space.Max() - space.Min()));
        }

        return gaps;
    }

    private Finding[] Findings(bool isExact, CancellationToken cancellation)
    {
        var (clock, gaps, rates) = (new VirtualClock(), (Load: 0.0, Space: 0.0), isExact ? "exact rates" : "inexact rates");
        clock.Run(async () => gaps = WidestGaps(await CreateAsync(clock), isExact), () => !cancellation.IsCancellationRequested);
        cancellation.ThrowIfCancellationRequested();
        return [AtMost($"Load, {rates}", 5, 100 * gaps.Load), AtMost($"Space, {rates}", 5, 100 * gaps.Space)];
    }
}
