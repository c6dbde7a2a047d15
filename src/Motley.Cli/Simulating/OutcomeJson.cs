using System.Text.Json;
using System.Text.Json.Nodes;
using Motley.Cli.Output;
using Motley.Cli.Syntax;
using Motley.Simulation;

namespace Motley.Cli.Simulating;

/// <summary>Scripts rely on these fields, so they are spelled out here and do not follow the library's names.</summary>
internal static class OutcomeJson
{
    public static object Of(Study study, Result[] results) => study.Swept is []
        ? Run(study, results[0])
        : new { swept = study.Swept.Select(KeyOf), runs = results.Select(result => Run(study, result)) };

    private static object Run(Study study, Result result)
    {
        var (trial, outcome) = result;
        var choices = study.Fixed.Select(clause => (clause, clause.Choices[0])).Concat(study.Swept.Zip(trial.Choices));
        return new
        {
            settings = new JsonObject(choices.Select(pair => KeyValuePair.Create(KeyOf(pair.Item1), AsGiven(pair.Item2)))),
            notes = study.Notes.Concat(outcome.Warnings),
            scheme = outcome.Scheme.ToString(),
            volumeBytes = outcome.VolumeBytes,
            requests = outcome.Requests,
            failedRequests = outcome.FailedRequests,
            cacheHits = outcome.CacheHits,
            saturated = outcome.IsSaturated,
            elapsedSeconds = outcome.ElapsedSeconds,
            throughputPerSecond = outcome.ThroughputPerSecond,
            throughputMargin = outcome.ThroughputMargin,
            bytesPerSecond = outcome.BytesPerSecond,
            readMs = Times(outcome.ReadMs),
            writeMs = Times(outcome.WriteMs),
            flushMs = Times(outcome.FlushMs),
            rebuildSeconds = outcome.RebuildSeconds,
            layout = outcome.Layout is null ? null : LayoutReport.Json(outcome.Layout),
            disks = outcome.Disks.Select(Disk),
            events = outcome.Happenings.Select(happening => new { atSeconds = happening.AtSeconds, what = happening.What }),
            jobs = outcome.Jobs.Select(job => new { kind = Prose.Word(job.Kind), seconds = job.Seconds, writtenBytes = job.WrittenBytes }),
            timeline = outcome.Timeline.Select(Step),
        };
    }

    private static object Times(ResponseTimes times) => new
    {
        count = times.Count,
        mean = times.Mean,
        margin = times.Margin,
        p50 = times.P50,
        p90 = times.P90,
        p95 = times.P95,
        p99 = times.P99,
        max = times.Max,
        curve = times.Curve.Select(point => new { ms = point.Ms, share = point.Share }),
    };

    private static object Disk(DiskOutcome disk) => new
    {
        drive = disk.Drive,
        failed = disk.HasFailed,
        utilization = disk.Utilization,
        reads = disk.Reads,
        writes = disk.Writes,
        flushes = disk.Flushes,
        bytes = disk.Bytes,
    };

    private static object Step(Moment moment) =>
        new { atSeconds = moment.AtSeconds, throughputPerSecond = moment.ThroughputPerSecond, meanMs = moment.MeanMs };

    private static string KeyOf(Clause clause) => JsonNamingPolicy.CamelCase.ConvertName(
        string.Concat(clause.Name.Split('-').Select(word => $"{char.ToUpperInvariant(word[0])}{word[1..]}")));

    private static JsonNode? AsGiven(Choice choice) => choice.Value switch
    {
        bool isOn => isOn,
        long whole when NumberSyntax.Finite(choice.Text) is not null => whole,
        _ when choice.Amount is not null && NumberSyntax.Finite(choice.Text) is { } number => number,
        _ => choice.Text,
    };
}
