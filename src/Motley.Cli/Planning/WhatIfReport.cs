using Motley.Cli.Charts;
using Motley.Cli.Output;
using Motley.Cli.Reports;
using Motley.Primitives;
using Motley.Simulation.Planning;
using static Motley.Cli.Reports.ArticleColumn;

namespace Motley.Cli.Planning;

/// <summary>What a change to a pool would bring, for people and for scripts.</summary>
/// <param name="plan">With all its jobs done.</param>
/// <param name="now">The pool as it is.</param>
/// <param name="atOnce">After the change, and before any job.</param>
/// <param name="notes">What was left out or assumed.</param>
internal sealed class WhatIfReport(WhatIf plan, PoolStatus now, PoolStatus atOnce, IReadOnlyList<string> notes)
{
    private const int MostBars = 48;

    private readonly PoolStatus _after = plan.Status;
    private readonly Assumptions _assumed = new(plan.Drives);

    public object Json => new
    {
        movedBytes = MovedBytes,
        seconds = Seconds,
        jobs = plan.Jobs.Select(job =>
            new { kind = Prose.Word(job.Kind), movedBytes = job.MovedBytes, seconds = job.Seconds, problem = job.Problem }),
        now = JsonOf(now),
        atOnce = JsonOf(atOnce),
        after = JsonOf(_after),
        drives = _assumed.Json,
        notes,
    };

    public Article Article => new($"A plan for pool {now.Name}",
    [
        new Headlines([(Sizes.Describe(MovedBytes), "would move"), (Time(Seconds), "with no clients")]),
        .. notes.Select(note => new Paragraph(note, IsWarning: true)),
        .. plan.Jobs.Select(Tell),
        new Paragraph("This is only a plan: nothing was changed."),
        .. now.Volumes.Count == 0 ? [] : new[] { Stages("Volume", "Safety", now.Volumes.Select(volume => volume.Name), Safety) },
        Stages("Room for", "The largest new volume", Schemes, (pool, scheme) => Sizes.Describe(pool.AvailableBytes[scheme])),
        new Gallery([Fullness("How full the disks are", now), Fullness("How full they would be", _after)]),
        .. _assumed.Parts,
    ]);

    private long MovedBytes => plan.Jobs.Sum(job => job.MovedBytes);

    private double Seconds => plan.Jobs.Sum(job => job.Seconds);

    private IEnumerable<string> Schemes =>
        now.Volumes.Select(volume => volume.Scheme).Union([$"{Scheme.Mirror}", $"{Scheme.Parity1}", $"{Scheme.Parity2}"]);

    private static string Time(double seconds) => Prose.Time(TimeSpan.FromSeconds(Math.Ceiling(seconds)));

    private static Paragraph Tell(PlannedJob job) => new(
        (job switch
        {
            { MovedBytes: 0, Problem: null } => $"The {Prose.Job(job.Kind)} would copy no data.",
            { MovedBytes: 0 } => $"The {Prose.Job(job.Kind)} cannot be done. {job.Problem}",
            _ => $"The {Prose.Job(job.Kind)} would write {Sizes.Describe(job.MovedBytes)}, in about {Time(job.Seconds)}. {job.Problem}",
        }).Trim(),
        IsWarning: job.Problem is not null);

    private static string Safety(PoolStatus pool, string name) => pool.Volumes.First(volume => volume.Name == name) switch
    {
        { State: Health.Failed } => "lost",
        var volume => $"can lose {volume.FailuresTolerated}",
    };

    private static object JsonOf(PoolStatus pool) => new
    {
        availableBytes = pool.AvailableBytes,
        volumes = pool.Volumes.Select(volume =>
            new { name = volume.Name, state = Prose.Word(volume.State), failuresTolerated = volume.FailuresTolerated }),
        disks = pool.Disks.Select(disk => new { path = disk.Path, sizeBytes = disk.SizeBytes, usedBytes = disk.UsedBytes }),
    };

    private static BarChart Fullness(string title, PoolStatus pool) => new(
        title,
        "%",
        [.. pool.Disks.Take(MostBars).Select(disk => new Bar(Prose.Whereabouts(disk), 100.0 * disk.UsedBytes / disk.SizeBytes))])
    { Target = 100 };

    private Sheet Stages(string heading, string title, IEnumerable<string> rows, Func<PoolStatus, string, string> cell) => new(title,
    [
        Words(heading, rows),
        .. new (string Heading, PoolStatus Pool)[] { ("Now", now), ("At once", atOnce), ("Afterwards", _after) }
            .Select(stage => Figures(stage.Heading, rows.Select(row => cell(stage.Pool, row))) with { Timer = "lost" }),
    ]);
}
