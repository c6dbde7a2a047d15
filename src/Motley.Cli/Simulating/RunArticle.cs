using Motley.Cli.Output;
using Motley.Cli.Reports;
using Motley.Primitives;
using Motley.Simulation;
using static Motley.Cli.Reports.ArticleColumn;

namespace Motley.Cli.Simulating;

/// <summary>The report of a single run.</summary>
internal static class RunArticle
{
    /// <summary>More disks than this are summed up by kind.</summary>
    private const int MostDiskRows = 32;

    public static Article Of(Study study, Result result)
    {
        var (scenario, outcome) = (result.Trial.Scenario, result.Outcome);
        Part?[] parts =
        [
            new Paragraph(RunSummary.Settings(study.Fixed)),
            new Paragraph(RunSummary.Load(scenario)),
            .. study.Notes.Select(note => new Paragraph(note)),
            .. RunSummary.Warnings(result).Select(warning => new Paragraph(warning, IsWarning: true)),
            new Paragraph(RunSummary.Throughput(outcome)),
            .. SrSummary.Formulas(scenario, outcome).Select(note => new Paragraph(note)),
            HeadlinesOf(outcome),
            new Gallery(RunCharts.Of(outcome)),
            outcome.Happenings.Count > 0 ? Events(outcome) : null,
            outcome.Operations().Any() ? Times([.. outcome.Operations()]) : null,
            outcome.Disks.Count <= MostDiskRows ? Disks(outcome.Disks) : KindsOfDisk([.. outcome.Disks.GroupBy(RunSummary.KindOf)]),
            .. RunSummary.Footnotes([result]).Select(note => new Paragraph(note)),
        ];
        return new Article(study.Title($"{outcome.Scheme} on {Prose.Count(scenario.Disks.Count, "disk")}"), [.. parts.OfType<Part>()]);
    }

    private static Headlines HeadlinesOf(Outcome outcome) => new(
    [
        (Figure.Of(outcome.ThroughputPerSecond), "requests a second"),
        .. outcome.Operations().Select(kind => ($"{Figure.Of(kind.Times.Mean)} ms", $"mean {kind.Name}")),
        (Figure.Percent(outcome.BusiestDisk()), "busiest disk"),
        (Sizes.Describe(outcome.VolumeBytes), "volume"),
    ]);

    private static Sheet Events(Outcome outcome) => new("Events",
    [
        Words("Event", outcome.Happenings.Select((_, index) => $"{index + 1}")),
        Figures("At, s", outcome.Happenings.Select(happening => Figure.Of(happening.AtSeconds))),
        Words("What happened", outcome.Happenings.Select(happening => happening.What)),
    ]);

    private static Sheet Times((string Name, ResponseTimes Times)[] kinds) => new("Response times",
    [
        Words("Request", kinds.Select(kind => kind.Name)),
        Figures("Count", kinds.Select(kind => $"{kind.Times.Count:N0}")),
        Figures("Mean, ms", kinds.Select(kind => Figure.Of(kind.Times.Mean, kind.Times.Margin))),
        Figures("p50", kinds.Select(kind => Figure.Of(kind.Times.P50))),
        Figures("p90", kinds.Select(kind => Figure.Of(kind.Times.P90))),
        Figures("p95", kinds.Select(kind => Figure.Of(kind.Times.P95))),
        Figures("p99", kinds.Select(kind => Figure.Of(kind.Times.P99))),
        Figures("Max", kinds.Select(kind => Figure.Of(kind.Times.Max))),
    ]);

    private static Sheet Disks(IReadOnlyList<DiskOutcome> disks) => new("Disks",
    [
        Words("Disk", disks.Select((_, number) => $"{number}")),
        Figures("Busy", disks.Select(disk => Figure.Percent(disk.Utilization))),
        Figures("Reads", disks.Select(disk => $"{disk.Reads:N0}")),
        Figures("Writes", disks.Select(disk => $"{disk.Writes:N0}")),
        Figures("MB", disks.Select(disk => $"{disk.Bytes / 1e6:N0}")),
        Words("Drive", disks.Select(RunSummary.KindOf)),
    ]);

    private static Sheet KindsOfDisk(IGrouping<string, DiskOutcome>[] kinds) => new("Disks",
    [
        Words("Disks", kinds.Select(disks => $"{disks.Count():N0}")),
        Figures("Least busy", kinds.Select(disks => Figure.Percent(disks.Min(disk => disk.Utilization)))),
        Figures("Mean", kinds.Select(disks => Figure.Percent(disks.Average(disk => disk.Utilization)))),
        Figures("Busiest", kinds.Select(disks => Figure.Percent(disks.Max(disk => disk.Utilization)))),
        Figures("Reads", kinds.Select(disks => $"{disks.Sum(disk => disk.Reads):N0}")),
        Figures("Writes", kinds.Select(disks => $"{disks.Sum(disk => disk.Writes):N0}")),
        Words("Drive", kinds.Select(disks => disks.Key)),
    ]);
}
