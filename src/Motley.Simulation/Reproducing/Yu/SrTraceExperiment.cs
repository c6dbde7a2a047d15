using Motley.Devices.Scheduling;
using Motley.Models.Costs;
using Motley.Simulation.Workloads;

namespace Motley.Simulation.Reproducing.Yu;

/// <summary>Unlike the thesis's RAID-10, this one writes both mirrors before a write ends, as all of Motley's mirrors do.</summary>
internal sealed class SrTraceExperiment : Experiment
{
    private const string RunsFavourOneDisk =
        "On one disk a run costs one long seek. Striping spreads it over several disks, each of which has to make that seek.";

    private static readonly (string Name, YuArray Array, double Published)[] Rivals =
        [("RAID-10", new(3, 1, Mirrors: 2), 1.23), ("striping", new(6, 1), 1.42), ("one disk", new(1, 1), 1.94)];

    public override string Name => "sr-trace";

    public override string Title => "SR-Array on synthetic stand-ins for the Cello trace, and against a cache (sections 4.2.2 and 4.3)";

    public override string Source => YuArray.Source;

    public override IReadOnlyList<Finding> Run(CancellationToken cancellation) =>
        [.. InParallel([false, true], hasRuns => Run(new CelloStandIn(hasRuns), cancellation), cancellation).SelectMany(rows => rows)];

    private Finding[] Run(CelloStandIn trace, CancellationToken cancellation)
    {
        var srMs = CelloStandIn.MeanMs(Play(new YuArray(2, 3)));
        var rivals = Array.ConvertAll(Rivals, rival => Play(rival.Array));
        double[] gains = [1, .. rivals.Select(outcome => CelloStandIn.MeanMs(outcome) / srMs)];
        var order = Rivals.Select((rival, index) => Holds(
            $"{trace}: 2x3x1 over {rival.Name}, speed", rival.Published, gains[index + 1], "same order", gain => gain > gains[index]))
            .ToList();
        var cacheBytes = CacheThatMatches(trace, rivals[^1], CelloStandIn.MeanMs(Play(new YuArray(1, 2))), cancellation);
        return
        [
            .. order[..^1],
            order[^1] with { Cause = trace.HasRuns && !order[^1].Holds && order[^1].Measured > 1 ? RunsFavourOneDisk : null },
            Holds($"{trace}: break-even price, memory over disk", 67, CelloStandIn.DataBytes / cacheBytes, "reported", ratio => ratio > 1),
        ];

        Outcome Play(YuArray array) => Simulator.Run(
            array.Under(new SrLoad(), array.Copies > 1 ? Scheduler.RSatf : Scheduler.Satf) with
            {
                CopiesInForeground = false,
                VolumeBytes = CelloStandIn.DataBytes,
                Workload = new TraceWorkload(trace.Draw()),
            },
            cancellation);
    }

    /// <summary>
    /// The load is light, so a cache takes reads away and leaves the others' times alone. Its gain is nearly in proportion to its size, so
    /// two steps from a guess find the size that is needed.
    /// </summary>
    private static double CacheThatMatches(CelloStandIn trace, Outcome oneDisk, double wantedMs, CancellationToken cancellation)
    {
        var (slowMs, bytes) = (CelloStandIn.MeanMs(oneDisk), CelloStandIn.DataBytes / 8.0);
        for (var step = 0; step < 2; step++)
        {
            cancellation.ThrowIfCancellationRequested();
            bytes *= (slowMs - wantedMs) / (slowMs - CelloStandIn.MeanMs(oneDisk, trace.HitShare((long)bytes)));
        }

        return bytes;
    }
}
