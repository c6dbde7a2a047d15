using Motley.Cli.Output;
using Motley.Hosting;
using Motley.Placement;

namespace Motley.Cli.Control;

/// <summary>
/// The one way from a command to a pool, served or not.
/// <code>
///   ask the server ---- it answers ----> done there
///        | silence
///   take the turn ----- got it --------> done here, on the disks
///        | someone has it: a short command, or a server that is starting or stopping
///   wait a moment, and start again
/// </code>
/// A server has the turn for its whole life. The turn only makes commands queue; the library's locks keep the disks safe.
/// </summary>
internal sealed class PoolAccess(string name, PoolOptions options)
{
    private readonly RunFiles _files = new(options.Home, name);

    /// <summary>What every command's options start from.</summary>

    public string Name => name;

    public RunFiles Files => _files;

    /// <summary>Whether the host need not know the pool yet. Otherwise a mistyped name fails before any file is made.</summary>
    public bool MayBeNew { get; init; }

    /// <summary>Whether a process that has the pool only for a job must leave it.</summary>
    public bool TakesOver { get; init; }

    /// <summary>How long a process that has the pool may neither answer nor work.</summary>
    public TimeSpan LongestIdleWait { get; init; } = TimeSpan.FromSeconds(15);

    /// <summary>For a short command, which warns on the terminal.</summary>
    public static PoolAccess For(string pool, Terminal terminal) => new(
        pool, terminal.Defaults with { Logger = LineLogger.OfWarnings(line => terminal.Warn(ForceAdvice.ThroughImport(line, pool))) });

    public Task<Report> CarryOutAsync(ControlRequest request) => ReachAsync(request, ifServed: report => report, async () =>
    {
        var pool = await OpenAsync();
        try
        {
            await request.ApplyToAsync(pool, IClients.None);
            if (request is DeleteSnapshot or DeleteVolume)
            {
                // No server is there to take the room back in the background.
                await pool.WaitForJobsAsync();
            }

            return await request.AddFindingsAsync(pool, new Report(await pool.GetStatusAsync()));
        }
        finally
        {
            await CloseAsync(pool);
        }
    });

    /// <summary>Closes a pool that had no clients.</summary>
    public static async Task CloseAsync(IAsyncDisposable pool)
    {
        try
        {
            await pool.DisposeAsync();
        }
        catch (MotleyException failure) when (failure.IsHostFull)
        {
            // What the command did is durable already, so it has not failed. The next opening recovers the rest.
        }
    }

    /// <summary>Writes to no disk.</summary>
    public async Task<Report> DescribeAsync(Describe? question = null)
    {
        Report report;
        try
        {
            report = await ReachAsync(
                question ?? new Describe(), ifServed: served => served, () => InspectAsync(question), new ProgressTimeout(LongestIdleWait));
        }
        catch (MotleyException failure) when (failure.Error is MotleyError.Busy or MotleyError.Unavailable)
        {
            // A hung server or a read-only home is when a report is needed most, and the disks can be read out of turn.
            report = await InspectAsync(question) with { IsOutOfTurn = failure.Error == MotleyError.Busy };
        }

        return report with { Status = ForceAdvice.ThroughImport(report.Status) };
    }

    /// <summary>Whether some process answers for the pool.</summary>
    public async Task<bool> IsTakenAsync() => await ControlClient.TryAskAsync(_files, new Describe()) is not null;

    /// <summary>Does work that needs the pool to itself, unless the pool is being served.</summary>
    public Task<T> InTurnAsync<T>(Func<Report, T> ifServed, Func<Task<T>> work) => ReachAsync(new Describe(), ifServed, work);

    /// <summary>Gives the request to the pool's server, or else does the work.</summary>
    public async Task<T> ReachAsync<T>(
        ControlRequest request, Func<Report, T> ifServed, Func<Task<T>> work, ProgressTimeout? patience = null)
    {
        patience ??= new ProgressTimeout(LongestIdleWait, new TurnHolder(_files.Turn).HasWorked);
        for (; !patience.IsOver; await patience.PauseAsync())
        {
            if (await ControlClient.TryAskAsync(_files, TakesOver ? new StepAside() : request, patience) is { } report
                && !(TakesOver && report.Server!.IsWorker))
            {
                return ifServed(report);
            }

            if (!MayBeNew)
            {
                _ = new HostRecordFile(options.Home, name).Load();
            }

            using var turn = _files.TryTakeTurn();
            if (turn is not null)
            {
                return await work();
            }
        }

        throw new MotleyException(
            MotleyError.Busy,
            $"Pool '{name}' has been busy for {LongestIdleWait.TotalSeconds} seconds: the command or server that has it neither answers " +
            "nor works, so it may be stopped or waiting for a disk. Nothing was changed. Try again when that is over.");
    }

    /// <summary>The caller has the turn. The pool starts no job by itself.</summary>
    public async Task<Pool> OpenAsync()
    {
        try
        {
            return await Pool.OpenAsync(name, options with { IsBrief = true });
        }
        catch (MotleyException failure)
        {
            throw new MotleyException(failure.Error, ForceAdvice.ThroughImport(failure.Message, name));
        }
    }

    private async Task<Report> InspectAsync(Describe? question)
    {
        var (status, metadata) = await new PoolHost(options).InspectAsync(name);
        return new Report(status) { Layout = question is JudgeLayout && metadata is not null ? LayoutCriteria.Of(metadata) : null };
    }
}
