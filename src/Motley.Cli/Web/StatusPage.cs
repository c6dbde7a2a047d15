using System.Security.Cryptography;
using System.Text;
using Motley.Cli.Control;
using Motley.Cli.Output;
using Motley.Cli.Reports;
using Motley.Cli.Watching;
using static Motley.Cli.Reports.Html;

namespace Motley.Cli.Web;

/// <summary>
/// A pool as one web page that holds all that it shows. Its script fetches the page again and swaps in the sections that have changed,
/// so there is one way of drawing it, and it is whole without the script.
/// </summary>
internal static class StatusPage
{
    public const string ContentType = "text/html; charset=utf-8";

    private const int MostEvents = 12;

    private static readonly string Style = Resource("Reports.page.css") + Resource("Web.status.css");
    private static readonly string Script = Resource("Web.status.js");

    /// <summary>Lets the page run its own script and fetch itself, and nothing else.</summary>
    public static string Policy { get; } =
        "default-src 'none'; base-uri 'none'; form-action 'none'; connect-src 'self'; style-src 'unsafe-inline'; img-src data:; " +
        $"script-src 'sha256-{Convert.ToBase64String(SHA256.HashData(Encoding.UTF8.GetBytes(Script)))}'";

    public static string Of(Report report, ScrubSchedule? scrubs) => $"""
        {ArticlePage.Opening}
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <noscript><meta http-equiv="refresh" content="10"></noscript>
        <link rel="icon" href="data:,">
        <title>{Escape(report.Status.Name)}: {Prose.Word(report.Status.State)}</title>
        <style>
        {Style}</style>
        </head>
        <body>
        <p id="silence" class="warning" role="alert" hidden></p>
        <main>
        <header id="health" class="{Prose.Word(report.Status.State)}">{Health(report)}</header>
        <section id="jobs">{Jobs(report.Status)}</section>
        <section id="disks"><h2>Disks</h2>{DiskMap.Disks(report.Status)}</section>
        <section id="volumes">{DiskMap.Volumes(report.Status)}</section>
        <section id="events">{Events(report.Status)}</section>
        <footer id="scrubs"><p>{Scrubs(report.Status, scrubs)} <a href="metrics">Metrics</a></p></footer>
        </main>
        <script>{Script}</script>
        </body>
        </html>

        """;

    /// <summary>The story's first line says no more than the headline, and progress has a section of its own.</summary>
    private static string Health(Report report) => $"""
        <p>Motley</p>
        <h1>{Escape(Headline.Of(report.Status))}</h1>
        <ul>{Lines(StatusSummary.Tell(report).Skip(1).Except(report.Status.Jobs.Select(Prose.Progress)).Select(Sentence))}</ul>
        """;

    private static string Sentence(string line) => line.IndexOf(": motley ", StringComparison.Ordinal) is > 0 and var colon
        ? $"<li>{Escape(line[..(colon + 2)])}<code>{Escape(line[(colon + 2)..])}</code></li>"
        : $"<li>{Escape(line)}</li>";

    private static string Jobs(PoolStatus pool) => pool.Jobs is [var job, ..]
        ? $"""
            <label class="sheet job">{Escape(Prose.Progress(job))}{(pool.PausedJobs.Contains(job.Kind) ? " Paused." : "")}
            <progress value="{Prose.Share(job):0.###}"></progress></label>
            """
        : "";

    private static string Events(PoolStatus pool) => pool.Events.Count == 0 ? "" : $"""
        <h2>Recent events</h2>
        <ul class="sheet rows">{Lines(pool.Events.Reverse().Take(MostEvents).Select(Event))}</ul>
        """;

    private static string Event(PoolEvent happening) => $"<li>{Time(happening.Time)} <span>{Escape(happening.Text)}</span></li>";

    private static string Scrubs(PoolStatus pool, ScrubSchedule? scrubs) =>
        (pool.LastScrubEnd is { } end ? $"Last scrub: {Time(end)}." : "Never scrubbed.")
        + (scrubs?.Next(pool, DateTimeOffset.UtcNow) is { } next ? $" Next scrub: {Time(next)}." : "");

    private static string Time(DateTimeOffset time) =>
        $"""<time datetime="{time.UtcDateTime:s}Z">{time.UtcDateTime:yyyy-MM-dd HH:mm:ss} UTC</time>""";
}
