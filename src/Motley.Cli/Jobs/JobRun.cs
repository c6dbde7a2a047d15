using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Motley.Cli.Control;
using Motley.Cli.Serving;

namespace Motley.Cli.Jobs;

/// <summary>
/// Sees a long job through, whoever has the pool. If a server has it, this only watches. Otherwise this process opens the pool and
/// answers other commands meanwhile, until the job ends or a server asks for the pool; and then it watches that one.
/// </summary>
internal sealed class JobRun(PoolAccess access, JobKind kind, Action<JobStatus> show)
{
    /// <summary>The hidden command that a background process runs.</summary>
    public const string WorkerCommand = "work";

    /// <summary>A server that has asked for the pool gets it first.</summary>
    private static readonly TimeSpan Swap = TimeSpan.FromSeconds(1);

    private readonly Stopwatch _clock = Stopwatch.StartNew();

    /// <summary>Quick at first, because many jobs are.</summary>
    private TimeSpan PollPeriod => TimeSpan.FromMilliseconds(Math.Clamp(_clock.ElapsedMilliseconds / 10, 20, 1000));

    /// <summary>Emptying a disk counts as a rebuild while there is anything to repair.</summary>
    public static bool IsPartOf(JobKind wanted, JobKind job) => job == wanted || (wanted, job) is (JobKind.Remove, JobKind.Rebuild);

    /// <summary>The paused job that keeps one of some kind from going on: itself, or a repair ahead of it.</summary>
    public static JobKind? Holdup(PoolStatus pool, JobKind kind) => pool.Jobs.Select(job => (JobKind?)job.Kind)
        .FirstOrDefault(other => (other == kind || other is JobKind.Rebuild or JobKind.Remove) && pool.PausedJobs.Contains(other!.Value));

    public static bool IsStuck(PoolStatus pool, JobKind kind) =>
        kind is JobKind.Balance or JobKind.Convert && pool.BalanceProblem is not null
        && !pool.Jobs.Any(job => job.Kind is JobKind.Rebuild or JobKind.Remove || job.TotalBytes > job.DoneBytes);

    /// <summary>Records the job, and leaves a process behind to do it unless one has the pool already.</summary>
    public static async Task<Report> StartInBackgroundAsync(PoolAccess access, ControlRequest request)
    {
        var report = await access.CarryOutAsync(request);
        if (report.Server is null && report.Status.Jobs.Count > 0)
        {
            // It must outlive the terminal, and must not keep a pipe of this command open.
            const string detached = """trap '' HUP INT; exec "$0" "$@" </dev/null >/dev/null 2>&1""";
            using var worker = Process.Start("/bin/sh", ["-c", detached, Environment.ProcessPath!, WorkerCommand, access.Name]);
            while (!worker.HasExited && !await access.IsTakenAsync())
            {
                await Task.Delay(20);
            }
        }

        return report;
    }

    /// <summary>What that process does. It does not come back for the pool once a server has had it.</summary>
    public static Task WorkAsync(PoolAccess access) => access.InTurnAsync<Report>(ifServed: served => served, async () =>
    {
        using var stop = new Interruption(PosixSignal.SIGTERM);
        return await new JobRun(access, JobKind.Scrub, _ => { }).HostAsync(null, IsIdle, stop.Token);

        static bool IsIdle(PoolStatus pool) => pool.Jobs.All(job => Holdup(pool, job.Kind) is not null || IsStuck(pool, job.Kind));
    });

    /// <summary>Returns when the job has ended or cannot go on, or a signal has come. The job is then still in the report.</summary>
    public async Task<Report> WaitAsync(ControlRequest start)
    {
        using var stop = new Interruption(PosixSignal.SIGTERM, PosixSignal.SIGINT);
        for (ControlRequest? request = start; ; request = null)
        {
            var report = await access.ReachAsync(request ?? new Describe(), served => served, () => HostAsync(request, IsOver, stop.Token));
            if (IsOver(report.Status) || stop.Token.IsCancellationRequested)
            {
                return report;
            }

            await SleepAsync(report.Server is null ? Swap : PollPeriod, stop.Token);
        }
    }

    private static ConfiguredTaskAwaitable SleepAsync(TimeSpan time, CancellationToken stop) =>
        Task.Delay(time, stop).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

    private bool IsOver(PoolStatus pool)
    {
        if (pool.Jobs is [var first, ..])
        {
            show(first);
        }

        return !pool.Jobs.Any(job => IsPartOf(kind, job.Kind)) || Holdup(pool, kind) is not null || IsStuck(pool, kind)
            || pool.Problem is not null;
    }

    private async Task<Report> HostAsync(ControlRequest? request, Func<PoolStatus, bool> isOver, CancellationToken stop)
    {
        var worker = await Server.StartWorkerAsync(access);
        try
        {
            var report = await worker.CarryOutAsync(request ?? new SteerJob(kind, Steering.Continue));
            while (!(isOver(report.Status) && worker.Streams.TryClose()) && !stop.IsCancellationRequested && !worker.Unwanted.IsCompleted)
            {
                await Task.WhenAny(worker.Unwanted, Task.Delay(PollPeriod, stop));
                report = await worker.DescribeAsync();
            }

            return report with { Server = null };
        }
        finally
        {
            await PoolAccess.CloseAsync(worker);
        }
    }
}
