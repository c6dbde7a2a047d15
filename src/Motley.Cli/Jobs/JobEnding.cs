using Motley.Cli.Control;
using Motley.Cli.Output;

namespace Motley.Cli.Jobs;

/// <summary>Starts a job for a command, waits for it unless told not to, and says how it ended.</summary>
internal static class JobEnding
{
    /// <param name="terminal">Where to say it.</param>
    /// <param name="pool">The pool's name.</param>
    /// <param name="request">What starts the job.</param>
    /// <param name="kind">The job.</param>
    /// <param name="inBackground">Whether to return at once.</param>
    /// <returns>The exit code: a failure if the job did not end, fell short, or found data that cannot be read.</returns>
    public static async Task<int> RunAsync(Terminal terminal, string pool, ControlRequest request, JobKind kind, bool inBackground)
    {
        var (access, job) = (new PoolAccess(pool, terminal.Defaults), Prose.Job(kind));
        if (inBackground)
        {
            var jobs = (await JobRun.StartInBackgroundAsync(access, request)).Status.Jobs;
            terminal.Say(
                $"{(jobs.Count > 0 ? $"The {job} goes on in the background." : "")} To see how it does: motley status {pool}".Trim());
            return ExitCode.Done;
        }

        var report = await JobBar.ShowAsync(show => new JobRun(access, kind, show).WaitAsync(request));
        if (report.Status.Jobs.Any(left => JobRun.IsPartOf(kind, left.Kind)))
        {
            terminal.Warn(report.Status.Problem ?? Unfinished(report, kind));
            return ExitCode.Failed;
        }

        var shortcomings = Shortcomings(report.Status, kind, isReplacement: request is ReplaceDisk);
        var story = StatusSummary.Tell(report).Where(line => !shortcomings.Any(line.Contains));
        (shortcomings is [] || kind == JobKind.Scrub ? Summary(report.Status, kind) : []).Concat(story).ToList().ForEach(terminal.Say);
        Array.ForEach(shortcomings, terminal.Warn);
        return shortcomings is [] ? ExitCode.Done : ExitCode.Failed;
    }

    private static string Unfinished(Report report, JobKind kind)
    {
        var (pool, job) = (report.Status, Prose.Job(kind));
        return JobRun.Holdup(pool, kind) is { } paused ? $"The {Prose.Job(paused)} is paused. To resume it: {Prose.Command(paused, pool)}"
            : JobRun.IsStuck(pool, kind) ? $"The {job} has stopped short. {pool.BalanceProblem}"
            : report.Server is not null ? $"The {job} goes on in the background. To see how it does: motley status {pool.Name}"
            : $"The {job} was interrupted, and nothing is lost. It goes on when the pool is served, or with: {Prose.Command(kind, pool)}";
    }

    private static string[] Summary(PoolStatus pool, JobKind kind) => kind switch
    {
        JobKind.Scrub => [LastEvent(pool, "The scrub has ") ?? "The scrub has ended."],
        JobKind.Balance => [$"The balance has ended. {StatusSummary.Room(pool)}"],
        JobKind.Convert => ["The conversion has ended."],
        JobKind.Remove => [LastEvent(pool, " is no longer part of the pool.") ?? "The removal has ended."],
        JobKind.Tune => ["Tuning is on: while the pool is served and quiet, hot data moves off overloaded disks."],
        _ => [],
    };

    private static string? LastEvent(PoolStatus pool, string words) =>
        pool.Events.LastOrDefault(happening => happening.Text.Contains(words, StringComparison.Ordinal))?.Text;

    /// <summary>A replacement answers only for its own disk: another may be waiting for one too.</summary>
    private static string[] Shortcomings(PoolStatus pool, JobKind kind, bool isReplacement) =>
        pool.Volumes.Any(volume => volume.LostRanges.Count > 0) ? [.. StatusSummary.Losses(pool)]
        : kind == JobKind.Scrub ? (pool.Volumes.Any(volume => volume.State == Health.Failed) ? ["Not every volume could be checked."] : [])
        : kind is JobKind.Balance or JobKind.Convert or JobKind.Tune
            ? (kind == JobKind.Balance && pool.BalanceProblem is { } problem ? [problem] : [])
        : kind == JobKind.Remove ? (pool.RebuildProblem is { } stopReason ? [stopReason] : [])
        : pool.Disks.All(disk => disk.ReplacedBy is null) && (isReplacement || pool.State == Health.Healthy) ? []
        : [pool.RebuildProblem ?? pool.Problem ?? $"Pool '{pool.Name}' lacks a disk that it needs to finish the rebuild."];
}
