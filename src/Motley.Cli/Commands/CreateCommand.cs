using System.CommandLine;
using Motley.Cli.Control;
using Motley.Cli.Output;
using Motley.Cli.Syntax;
using Motley.Primitives;

namespace Motley.Cli.Commands;

internal static class CreateCommand
{
    public static Command Define(Terminal terminal)
    {
        var pool = CommonOptions.Pool();
        var disks = CommonOptions.Paths("DISK", "Block devices, existing files or NBD URIs, of any sizes.");
        var force = CommonOptions.Flag("--force", "Overwrite disks that hold other data. A local disk that is in use is never taken.");
        var command = new Verb("create", "Make a pool of disks.", "tank /dev/sdx /dev/sdy /dev/sdz") { pool, disks, force };
        command.SetAction(given =>
            RunAsync(terminal, given.GetRequiredValue(pool), given.GetRequiredValue(disks), given.GetValue(force)));
        return command;
    }

    private static async Task RunAsync(Terminal terminal, string name, string[] disks, bool force)
    {
        var options = terminal.Defaults with { Force = force, Logger = terminal.Warnings, IsBrief = true };
        var status = await new PoolAccess(name, options) { MayBeNew = true }.InTurnAsync(
            ifServed: _ => throw new MotleyException(
                MotleyError.Refused, $"This host already serves a pool '{name}'. Nothing was changed. Choose another name."),
            async () =>
            {
                await using var pool = await Pool.CreateAsync(name, disks, options);
                return await pool.GetStatusAsync();
            });

        var total = Sizes.Describe(status.Disks.Sum(disk => disk.SizeBytes));
        terminal.Say($"Created pool {name}: {Prose.Count(status.Disks.Count, "disk")}, {total} in all.");
        terminal.Say(StatusSummary.Room(status));
        terminal.Say(StatusSummary.FirstVolume(status));
    }
}
