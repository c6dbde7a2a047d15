using System.CommandLine;
using System.Runtime.InteropServices;
using Motley.Cli.Control;
using Motley.Cli.Output;
using Motley.Cli.Serving;
using Motley.Cli.Syntax;

namespace Motley.Cli.Commands;

internal static class ServeCommand
{
    public static Command Define(Terminal terminal)
    {
        var pool = Words.Pool();
        var force = Words.Flag("--force", "Accept disks that may lack the newest data.");
        var grace = Words.Valued(
            "--grace", "TIME|never", "How long to wait for a missing disk before rebuilding it. By default, 10min.", ParseGrace);
        var command = new Verb("serve", "Serve a pool's volumes over NBD, until SIGTERM or Ctrl-C.", "tank --socket tank.sock")
        {
            pool, force, grace,
        };
        var listening = new ListenFlags(command);
        command.SetAction(given => RunAsync(
            terminal,
            given.GetRequiredValue(pool),
            listening.Read(given),
            (given.GetValue(grace) ?? PoolAccess.Defaults) with { Force = given.GetValue(force) }));
        return command;
    }

    private static PoolOptions ParseGrace(string text) => PoolAccess.Defaults with
    {
        GracePeriod = NameSyntax.Matches(text, "never") ? null : TimeSpan.FromSeconds(Math.Min(1e9, DurationSyntax.Seconds(text))),
    };

    private static async Task<int> RunAsync(Terminal terminal, string name, Addresses addresses, PoolOptions options)
    {
        using var output = new Outbox(terminal.Say);
        using var log = new Outbox(terminal.Warn);
        options = options with { Logger = LineLogger.OfServer(log.Post) };
        try
        {
            return await new PoolAccess(name, options) { TakesOver = true }.InTurnAsync(
                ifServed: served => throw new MotleyException(
                    MotleyError.Busy,
                    $"Pool '{name}' is already being served, by process {served.Server!.ProcessId}. Nothing was changed. " +
                    $"To see where: motley status {name}"),
                () => ServeAsync(name, addresses, options, output));
        }
        catch (Exception failure)
        {
            log.Post(Failure.Explain(failure));
            return ExitCode.Failed;
        }
    }

    private static async Task<int> ServeAsync(string name, Addresses addresses, PoolOptions options, Outbox output)
    {
        using var stop = new Interruption(PosixSignal.SIGTERM, PosixSignal.SIGINT);

        // A terminal that goes away must not take the disks from under a mounted file system.
        using var unheeded = new Interruption(PosixSignal.SIGHUP);
        await using (var server = await Server.StartAsync(name, addresses, options))
        {
            var report = await server.DescribeAsync();
            Announce(report, output);
            await Task.WhenAny(server.Stopped, Task.Delay(Timeout.Infinite, stop.Token));
        }

        output.Post($"Stopped serving {name}. Everything written is on its disks.");
        return ExitCode.Done;
    }

    private static void Announce(Report report, Outbox output)
    {
        var (pool, server) = (report.Status, report.Server!);
        StatusStory.Tell(report).ForEach(output.Post);

        // With no volume to name, the address of the server itself is still worth having.
        foreach (var uri in pool.Volumes.Select(volume => volume.Name).DefaultIfEmpty("").SelectMany(server.UrisOf))
        {
            output.Post(uri);
        }
    }
}
