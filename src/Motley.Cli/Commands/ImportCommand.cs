using System.CommandLine;
using Motley.Cli.Control;
using Motley.Cli.Output;
using Motley.Cli.Syntax;

namespace Motley.Cli.Commands;

internal static class ImportCommand
{
    public static Command Define(Terminal terminal)
    {
        var paths = Words.Paths("DIR|DISK", "Disks, NBD URIs, or folders whose disks are all looked at.");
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
        var options = PoolAccess.Defaults with { Force = choice.Force, Logger = terminal.Warnings, IsBrief = true };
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
        var access = new PoolAccess(found.Name, options) { MayBeNew = true };
        var report = await access.InTurnAsync(ifServed: served => served, async () =>
        {
            await using var pool = await Pool.ImportAsync(found, options);
            return new Report(await pool.GetStatusAsync());
        });

        report = report.Server is null ? report : await OfferAsync(access, found, report);
        terminal.Say(report.Server is null ? $"Imported pool {found.Name}." : $"Pool {found.Name} is already imported.");
        StatusStory.Tell(report).ForEach(terminal.Say);
    }

    /// <summary>Gives a server the disks that it lacks.</summary>
    private static async Task<Report> OfferAsync(PoolAccess access, FoundPool found, Report served)
    {
        if (served.Status.Id != found.Id)
        {
            throw new MotleyException(
                MotleyError.Busy,
                $"This host already serves another pool named '{found.Name}'. Nothing was changed. " +
                "Set MOTLEY_HOME to another folder for this one.");
        }

        var inUse = served.Status.Disks.Where(disk => disk.State is not (DiskState.Missing or DiskState.Failed));
        return found.Disks.Except(inUse.Select(disk => disk.Path)).ToArray() is [_, ..] others
            ? await access.CarryOutAsync(new TakeBack(others))
            : served;
    }
}
