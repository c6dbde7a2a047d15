using Motley.Cli.Output;
using Motley.Primitives;
using Motley.Simulation;
using Motley.Simulation.Workloads;

namespace Motley.Cli.Simulating;

/// <summary>A run in sentences.</summary>
internal static class RunSummary
{
    private const double ClockStepSeconds = 1e-6;

    /// <summary>What was given, as it was given.</summary>
    public static string Settings(IEnumerable<Clause> clauses) =>
        $"Settings: {string.Join("; ", clauses.Select(clause => Given(clause.Name, clause.Choices[0])))}.";

    /// <summary>What that came to, with the defaults.</summary>
    public static string Load(Scenario scenario) => scenario.Workload switch
    {
        SyntheticWorkload drawn => $"Load: {Pace(drawn, scenario)}, {Figure.Short(100 * drawn.ReadShare)}% reads, " +
            $"{Prose.List(drawn.Sizes.Concat(drawn.WriteSizes ?? []).Select(size => Sizes.Describe(size.Bytes)).Distinct(), "or")} each.",
        IdleWorkload => "Load: none.",
        { Depth: { } clients } => $"Load: the trace, made by {Prose.Count(clients, "client")}.",
        _ => "Load: the trace, at its own times.",
    };

    public static string Throughput(Outcome outcome) =>
        $"Completed {outcome.Requests:N0} request{(outcome.Requests == 1 ? "" : "s")} " +
        $"in {Figure.Of(outcome.ElapsedSeconds)} simulated seconds, on a volume of {Sizes.Describe(outcome.VolumeBytes)}: " +
        $"{Figure.Of(outcome.ThroughputPerSecond, outcome.ThroughputMargin)} a second, {Figure.Of(outcome.BytesPerSecond / 1e6)} MB/s." +
        (outcome.CacheHits > 0 ? $" The cache served {outcome.CacheHits:N0}." : "") +
        (outcome.RebuildSeconds is { } seconds ? $" The rebuild took {Figure.Of(seconds)} seconds." : "");

    public static IEnumerable<string> Footnotes(IReadOnlyCollection<Result> results)
    {
        yield return "± gives the 95% confidence interval. Percentiles are good to 0.5%.";
        if (results.Any(result => result is { Trial.Scenario.IsClassic: false, Outcome.WriteMs.Count: > 0 }))
        {
            yield return "A write is done once the engine's cache has it. To see the time until it is on the disks, set flush-every.";
        }
    }

    /// <summary>The events whose time had not come when the run ended.</summary>
    public static int MissedEvents(Result result)
    {
        var endSeconds = result.Outcome.Timeline.Select(step => step.AtSeconds)
            .Concat(result.Outcome.Happenings.Select(happening => happening.AtSeconds))
            .DefaultIfEmpty()
            .Max();
        return result.Trial.Scenario.Events.Count(planned => planned.AtSeconds > endSeconds + ClockStepSeconds);
    }

    public static IEnumerable<string> Warnings(Result result)
    {
        var outcome = result.Outcome;
        foreach (var warning in outcome.Warnings)
        {
            yield return warning;
        }

        if (MissedEvents(result) is > 0 and var missed)
        {
            yield return $"The run ended before {Prose.Count(missed, "event")}. To make it longer, ask for more requests.";
        }

        if (outcome.IsSaturated)
        {
            yield return "The pool is saturated: requests came faster than it served them, so the response times depend on the " +
                "length of the run. Lower the rate or the speed, or set a depth to find what it can sustain.";
        }

        if (outcome.FailedRequests > 0)
        {
            yield return $"{outcome.FailedRequests:N0} of the requests failed: more disks were lost than {outcome.Scheme} tolerates.";
        }
    }

    public static string KindOf(DiskOutcome disk) => disk.HasFailed ? $"{disk.Drive} (failed)" : disk.Drive;

    private static string Given(string name, Choice choice) => choice.Value is true ? name : $"{name} {choice.Text}";

    private static string Pace(SyntheticWorkload workload, Scenario scenario) => workload.RatePerSecond is { } rate
        ? $"{Figure.Short(rate)} requests a second{(workload.Bursts is null ? "" : " in bursts")}"
        : Prose.Count(scenario.ChosenDepth.GetValueOrDefault(), "client");
}
