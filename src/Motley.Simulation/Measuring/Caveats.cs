using Motley.Primitives;
using Motley.Simulation.Workloads;

namespace Motley.Simulation.Measuring;

/// <summary>Tells when a run has not measured what its user is likely to think it has.</summary>
internal static class Caveats
{
    public static IEnumerable<string> Of(Scenario scenario, Outcome outcome, long volumeBytes, bool hasClipped)
    {
        var synthetic = scenario.Workload as SyntheticWorkload;
        if (scenario.Workload is TraceWorkload && outcome.Requests + outcome.FailedRequests == 0 && scenario.ChosenWarmUp > 0)
        {
            yield return "The trace ended during the warm-up, so nothing was measured.";
        }

        if (hasClipped || synthetic?.Sizes.Any(size => size.Bytes > volumeBytes) == true)
        {
            yield return "Requests that were larger than the volume were cut down to its size.";
        }

        if (scenario.ChosenDepth is > 1 and var depth && outcome.Requests > 0 && outcome.Requests < 10L * depth)
        {
            yield return "There were too few requests for so many clients, so the pool never settled. Measure more.";
        }

        // Both halves of the cache, a few times over.
        var writtenBytes = outcome.WriteMs.Count * (outcome.BytesPerSecond / outcome.ThroughputPerSecond);
        if (!scenario.IsClassic && scenario.ChosenDepth is null && outcome.FlushMs.Count == 0 && outcome.WriteMs.Count > 0
            && writtenBytes < 8.0 * new Limits().CacheBlocks * Block.Bytes
            && outcome.ElapsedSeconds < 8 * new Limits().WritebackPeriod.TotalSeconds)
        {
            yield return "The engine's cache could hold many of these writes, so the disks may not keep up for long. Measure more.";
        }
    }
}
