using System.CommandLine;
using System.Runtime.InteropServices;
using Motley.Cli.Control;
using Motley.Cli.Output;
using Motley.Cli.Serving;
using Motley.Cli.Syntax;
using Motley.Cli.Watching;
using Motley.Engine;
using Motley.Primitives;

namespace Motley.Cli.Commands;

internal static class ServeCommand
{
    public static Command Define(Terminal terminal)
    {
        var pool = CommonOptions.Pool();
        var force = CommonOptions.Flag("--force", "Accept disks that may lack the newest data.");
        var grace = CommonOptions.Valued(
            "--grace", "TIME|never", "How long to wait for a missing disk before rebuilding it. By default, 10min.",
            text => terminal.Defaults with { GracePeriod = DurationSyntax.OrNever(text) });
        var timeout = CommonOptions.Valued(
            "--disk-timeout", "TIME", "How long a disk may make no progress before it is failed. By default, 30s.", ParseTimeout);
        var memory = CommonOptions.Valued(
            "--memory", "SIZE", "The most that its caches may take. By default, a quarter of the machine's or the cgroup's.", ParseMemory);
        var command = new Verb("serve", "Serve a pool's volumes over NBD, until SIGTERM or Ctrl-C.", "tank --socket tank.sock")
        {
            pool, force, grace, timeout, memory,
        };
        var (listening, watching) = (new ListenFlags(command), new WatchFlags(command));
        command.SetAction(given => RunAsync(
            terminal,
            given.GetRequiredValue(pool),
            listening.Read(given),
            watching.Read(given),
            (given.GetValue(grace) ?? terminal.Defaults) with
            {
                Force = given.GetValue(force),
                MemoryBytes = given.GetResult(memory) is null ? terminal.Defaults.MemoryBytes : given.GetValue(memory),
                DiskTimeout = given.GetResult(timeout) is null ? terminal.Defaults.DiskTimeout : given.GetValue(timeout),
            }));
        return command;
    }

    private static long ParseMemory(string text) => SizeSyntax.Parse(text) is >= MemoryBudget.LeastBytes and var bytes
        ? bytes
        : throw new FormatException($"'{text}' is too little memory. A server needs {Sizes.Describe(MemoryBudget.LeastBytes)} or more.");

    private static TimeSpan ParseTimeout(string text) => DurationSyntax.Seconds(text) is >= 1 and <= 86_400 and var seconds
        ? TimeSpan.FromSeconds(seconds)
        : throw new FormatException($"A disk timeout of '{text}' is not from a second to a day. Write it like 30s or 3min.");

    private static async Task<int> RunAsync(
        Terminal terminal, string name, Addresses addresses, WatchSettings watching, PoolOptions options)
    {
        using var output = new AsyncLogWriter(terminal.Say);
        using var log = new AsyncLogWriter(terminal.Warn);

        // A terminal that goes away must not take the disks from under a mounted file system.
        using var unheeded = new Interruption(PosixSignal.SIGHUP);
        await using var watch = new PoolMonitor(name, options.Home, watching, LineLogger.OfServer(log.Post));
        options = options with { Logger = watch.Logger };
        try
        {
            return await new PoolAccess(name, options) { TakesOver = true }.InTurnAsync(
                ifServed: served => throw new MotleyException(
                    MotleyError.Busy,
                    $"Pool '{name}' is already being served, by process {served.Server!.ProcessId}. Nothing was changed. " +
                    $"To see where: motley status {name}"),
                () => ServeAsync(name, addresses, options, watch, output));
        }
        catch (Exception failure)
        {
            var reason = Failure.Explain(failure);
            log.Post(reason);
            await watch.ReportFailureAsync(reason);
            return ExitCode.Failed;
        }
    }

    private static async Task<int> ServeAsync(
        string name, Addresses addresses, PoolOptions options, PoolMonitor watch, AsyncLogWriter output)
    {
        using var stop = new Interruption(PosixSignal.SIGTERM, PosixSignal.SIGINT);
        using (var page = watch.ClaimPage())
        await using (var server = await Server.StartAsync(name, addresses, options))
        {
            await watch.KeepAsync(server, page, report => Announce(report, page?.Url, output), stop.Token);
        }

        output.Post($"Stopped serving {name}. Everything written is on its disks.");
        return ExitCode.Done;
    }

    private static void Announce(Report report, string? pageUrl, AsyncLogWriter output)
    {
        var (pool, server) = (report.Status, report.Server!);
        StatusSummary.Tell(report).ForEach(output.Post);
        if (pageUrl is not null)
        {
            output.Post(pageUrl);
        }

        // With no volume to name, the address of the server itself is still worth having.
        foreach (var uri in pool.Volumes.Select(volume => volume.Name).DefaultIfEmpty("").SelectMany(server.UrisOf))
        {
            output.Post(uri);
        }
    }
}
