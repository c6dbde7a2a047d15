using Motley.Cli.Output;
using Motley.Layouts;
using Motley.Models.Costs;
using Motley.Models.Drives;
using Motley.Simulation;
using Motley.Simulation.Workloads;

namespace Motley.Cli.Simulating;

/// <summary>What the formulas say of an SR-Array's run.</summary>
internal static class SrSummary
{
    /// <summary>They cover only a synthetic load on like hard disks, all of which stay in service.</summary>
    public static IEnumerable<string> Formulas(Scenario scenario, Outcome outcome)
    {
        if (outcome.Scheme.HasRotationalCopies && scenario.Disks.Any(disk => disk is not HardDiskProfile))
        {
            yield return "An SSD has no rotation, so rotational copies make it no faster.";
        }

        if (outcome.Scheme.Families[0].LayoutOf(outcome.Scheme.MinWidth) is not SrLayout layout
            || scenario is not { Workload: SyntheticWorkload workload, Disks: [HardDiskProfile drive, ..], FailedDisks: 0, Events: [] }
            || scenario.Disks.Any(disk => disk != drive))
        {
            yield break;
        }

        // With a client for each disk that never pauses, there is no idle time for copies. Any other load is taken to be light.
        var restlessClients = workload.ThinkMs == 0 ? scenario.ChosenDepth ?? 0 : 0;
        var load = new SrLoad
        {
            ReadShare = workload.ReadShare,
            DelayedShare = scenario.CopiesInForeground || restlessClients >= scenario.Disks.Count ? 0 : 1,
            Depth = Math.Max(1, restlessClients),
            Locality = (double)drive.SizeBytes / outcome.VolumeBytes,
        };
        var (formulas, sets, copies) = (SrFormulas.Of(drive), scenario.Disks.Count / layout.Mirrors, layout.RotationalCopies);
        var (ways, best) = ((double)sets / copies, formulas.BestShape(sets, load, leastWays: 1 / load.Locality));

        // A pool that is wider than a group may be gets its other ways from having many groups.
        var bestWays = Math.Min(best.Ways, Layout.MostMembers / (best.Copies * layout.Mirrors));
        yield return $"For small random requests to a classic array under RLOOK{(layout.Mirrors > 1 ? ", without its mirrors" : "")}, " +
            $"Yu's formulas give {Figure.Of(formulas.LatencyMs(ways, copies, load))} ms at a disk" +
            (restlessClients > 0 ? $" and {Figure.Of(formulas.PerSecond(ways, copies, load))} a second" : "") +
            $". The best shape that holds this volume is sr:{bestWays}x{best.Copies}x{layout.Mirrors}, " +
            $"with {Figure.Of(formulas.LatencyMs(best.Ways, best.Copies, load))} ms.";
    }
}
