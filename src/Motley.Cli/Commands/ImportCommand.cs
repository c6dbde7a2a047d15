using System.CommandLine;
using Motley.Cli.Control;
using Motley.Cli.Output;
using Motley.Cli.Syntax;

namespace Motley.Cli.Commands;

internal static class ImportCommand
{
    public static Command Define(Terminal terminal)
    {
        var paths = Words.Paths("DIR|DISK", "Disks, or folders whose disks are all looked at.");
        var pool = Words.Valued("--pool", "NAME|ID", "Import only this pool.", Words.NoOption);
        var force = Words.Flag("--force", "Accept disks that may lack the newest data.");
        var destroyed = Words.Flag("--destroyed", "Bring back a pool that was destroyed.");
        var command = new Verb("import", "Find pools by the labels on their disks.", "/dev/disk/by-id")
        {
            paths, pool, force, destroyed,
        };
        command.SetAction(given => RunAsync(
            terminal,
            given.GetRequiredValue(paths),
            new ImportChoice(given.GetValue(pool), given.GetValue(force), given.GetValue(destroyed))));
        return command;
    }

    private static async Task<int> RunAsync(Terminal terminal, string[] paths, ImportChoice choice)
    {
        var options = new PoolOptions { Force = choice.Force, Logger = terminal.Warnings };
        var exitCode = ExitCode.Done;
        foreach (var found in choice.Among(await Pool.FindAsync(paths, options)))
        {
            try
            {
                await ImportAsync(terminal, found, options);
            }
            catch (MotleyException failure)
            {
                // One pool's trouble must not keep the others away.
                terminal.Warn(failure.Message);
                exitCode = ExitCode.Failed;
            }
        }

        return exitCode;
    }

    private static async Task ImportAsync(Terminal terminal, FoundPool found, PoolOptions options)
    {
        var report = await new PoolAccess(found.Name, options) { MayBeNew = true }.InTurnAsync(
            ifServed: served => Objection(found, served) is { } why ? throw new MotleyException(MotleyError.Busy, why) : served,
            async () =>
            {
                await using var pool = await Pool.ImportAsync(found, options);
                return new Report(await pool.GetStatusAsync());
            });

        terminal.Say(report.Server is null ? $"Imported pool {found.Name}." : $"Pool {found.Name} is already imported.");
        StatusStory.Tell(report).ForEach(terminal.Say);
    }

    /// <summary>A server keeps the disks that it started with, so only an import that changes nothing can succeed.</summary>
    private static string? Objection(FoundPool found, Report served)
    {
        if (served.Status.Id != found.Id)
        {
            return $"This host already serves another pool named '{found.Name}'. Nothing was changed. " +
                "Set MOTLEY_HOME to another folder for this one.";
        }

        var inUse = served.Status.Disks.Where(disk => disk.State is DiskState.Online or DiskState.Stale);
        return found.Disks.Except(inUse.Select(disk => disk.Path)).ToList() is [_, ..] others
            ? $"Pool '{found.Name}' is being served without {Prose.List(others)}, and a server cannot take on disks. " +
                $"Nothing was changed. Stop it ({served.Server!.StopCommand}), and import again."
            : null;
    }
}
