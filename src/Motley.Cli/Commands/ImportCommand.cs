using System.CommandLine;
using Motley.Cli.Control;
using Motley.Cli.Output;
using Motley.Cli.Syntax;
using Motley.Hosting;
using Motley.Membership;

namespace Motley.Cli.Commands;

internal static class ImportCommand
{
    public static Command Define(Terminal terminal)
    {
        var paths = CommonOptions.Paths("DIR|DISK", "Disks, NBD URIs, or folders whose disks are all looked at.");
        var pool = CommonOptions.Valued("--pool", "NAME|ID", "Import only this pool.", CommonOptions.NoOption);
        var force = CommonOptions.Flag("--force", "Accept disks that may lack the newest data.");
        var destroyed = CommonOptions.Flag("--destroyed", "Bring back a pool that was destroyed.");
        var readOnly = CommonOptions.Flag(
            "--read-only", "Write nothing to the disks, now or when served, until an import without this flag.");
        var command = new Verb("import", "Find pools by the labels on their disks.", "/dev/disk/by-id")
        {
            paths, pool, force, destroyed, readOnly,
        };
        command.SetAction(given => RunAsync(
            terminal,
            given.GetRequiredValue(paths),
            new ImportChoice(given.GetValue(pool), given.GetValue(force), given.GetValue(destroyed)),
            given.GetValue(readOnly)));
        return command;
    }

    private static async Task<int> RunAsync(Terminal terminal, string[] paths, ImportChoice choice, bool isReadOnly)
    {
        var options = terminal.Defaults with
        {
            Force = choice.Force,
            IsReadOnly = isReadOnly,
            Logger = terminal.Warnings,
            IsBrief = true,
        };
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

        report = report.Server is null ? report : await OfferAsync(access, found, report, options);
        terminal.Say(report.Server is null ? $"Imported pool {found.Name}." : $"Pool {found.Name} is already imported.");
        StatusSummary.Tell(report).ForEach(terminal.Say);
    }

    /// <summary>Gives a server the disks that it lacks.</summary>
    private static async Task<Report> OfferAsync(PoolAccess access, FoundPool found, Report served, PoolOptions options)
    {
        if (served.Status.Id != found.Id)
        {
            throw new MotleyException(
                MotleyError.Busy,
                $"This host already serves another pool named '{found.Name}'. Nothing was changed. " +
                "Set MOTLEY_HOME to another folder for this one.");
        }

        if (served.Status.IsReadOnly != options.IsReadOnly)
        {
            throw new MotleyException(
                MotleyError.Busy,
                $"Pool '{found.Name}' is being served {(served.Status.IsReadOnly ? "read-only" : "for writing")}. Nothing was changed. " +
                $"To change that, first stop the server: {served.Server!.StopCommand}");
        }

        var search = new DiskSearch(new DiskOpener(options.Dialer)) { IsReadOnly = options.IsReadOnly };
        var chosen = await search.FindAsync(found.Id, found.Disks, hostRecord: null);
        foreach (var (path, problem) in search.Problems.OrderBy(problem => problem.Key, StringComparer.Ordinal))
        {
            options.Logger.DiskLeftOut(path, problem);
        }

        var inUse = served.Status.Disks.Where(disk => disk.State is not (DiskState.Missing or DiskState.Failed));
        return chosen.Select(disk => disk.Path).Except(inUse.Select(disk => disk.Path)).ToArray() is [_, ..] others
            ? await access.CarryOutAsync(new TakeBack(others))
            : served;
    }
}
