using Motley.Cli.Output;
using Motley.Cli.Reports;
using Motley.Simulation;
using static Motley.Cli.Reports.ArticleColumn;

namespace Motley.Cli.Simulating;

/// <summary>The report of a sweep: a row for each run.</summary>
internal static class SweepArticle
{
    private const string Saturated = "saturated";

    public static Article Of(Study study, Result[] results)
    {
        var outcomes = Array.ConvertAll(results, result => result.Outcome);
        Part?[] parts =
        [
            study.Fixed is [] ? null : new Paragraph(RunSummary.Settings(study.Fixed)),
            .. study.Notes.Select(note => new Paragraph(note)),
            .. Warnings(results).Concat(outcomes.SelectMany(outcome => outcome.Warnings).Distinct())
                .Select(warning => new Paragraph(warning, IsWarning: true)),
            new Gallery(new SweepCharts(study, results).All()),
            new Sheet("Runs", [.. Settings(study, results), .. Measures(outcomes).Where(column => column.Cells.Any(cell => cell != ""))]),
            .. RunSummary.Footnotes(results).Select(note => new Paragraph(note)),
        ];
        var title = $"{Prose.Count(results.Length, "run")} over {Prose.List(study.Swept.Select(clause => clause.Name))}";
        return new Article(study.Title(title), [.. parts.OfType<Part>()]);
    }

    private static IEnumerable<string> Warnings(Result[] results)
    {
        if (results.Count(run => run.Outcome.IsSaturated) is > 0 and var saturated)
        {
            yield return $"The pool is saturated in {Prose.Count(saturated, "run")}: requests came faster than it served them, " +
                "so those response times depend on the length of the run.";
        }

        if (results.Count(run => run.Outcome.FailedRequests > 0) is > 0 and var failing)
        {
            yield return $"Requests failed in {Prose.Count(failing, "run")}: more disks were lost than the scheme tolerates.";
        }

        if (results.Count(run => RunSummary.MissedEvents(run) > 0) is > 0 and var cutShort)
        {
            yield return $"{Prose.Count(cutShort, "run")} ended before the last event. To make runs longer, ask for more requests.";
        }
    }

    private static IEnumerable<ArticleColumn> Settings(Study study, Result[] results) => study.Swept.Select((clause, index) => Words(
        $"{char.ToUpperInvariant(clause.Name[0])}{clause.Name[1..]}", results.Select(result => result.Trial.Choices[index].Text)));

    private static ArticleColumn[] Measures(Outcome[] runs) =>
    [
        Figures("Requests/s", runs.Select(run => Figure.Of(run.ThroughputPerSecond, run.ThroughputMargin))),
        Figures("MB/s", runs.Select(run => Figure.Of(run.BytesPerSecond / 1e6))),
        .. Times("Read", [.. runs.Select(run => run.ReadMs)]),
        .. Times("Write", [.. runs.Select(run => run.WriteMs)]),
        .. Times("Flush", [.. runs.Select(run => run.FlushMs)]),
        Figures("Rebuild, s", runs.Select(run => run.RebuildSeconds is { } seconds ? Figure.Of(seconds) : "")),
        Figures("Busiest disk", runs.Select(run => Figure.Percent(run.BusiestDisk()))),
        Figures("Errors", runs.Select(run => run.FailedRequests > 0 ? $"{run.FailedRequests:N0}" : "")),
        Words("Note", runs.Select(run => run.IsSaturated ? Saturated : "")) with { Timer = Saturated },
    ];

    private static ArticleColumn[] Times(string kind, ResponseTimes[] runs) =>
    [
        Figures($"{kind}, ms", runs.Select(times => times.Count > 0 ? Figure.Of(times.Mean, times.Margin) : "")),
        Figures("p99", runs.Select(times => times.Count > 0 ? Figure.Of(times.P99) : "")),
    ];
}
