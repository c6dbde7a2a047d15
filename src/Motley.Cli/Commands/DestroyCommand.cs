using System.CommandLine;
using Motley.Cli.Control;
using Motley.Cli.Output;
using Motley.Cli.Syntax;

namespace Motley.Cli.Commands;

internal static class DestroyCommand
{
    public static Command Define(Terminal terminal)
    {
        const string needless = "Not needed: no data is erased, so nothing is asked.";
        var pool = CommonOptions.Pool();
        var command = new Verb("destroy", "Forget a pool and mark its disks as free. No data is erased.", "tank")
        {
            pool, CommonOptions.Flag("--yes", needless), CommonOptions.Flag("--force", needless),
        };
        command.SetAction(given => RunAsync(terminal, given.GetRequiredValue(pool)));
        return command;
    }

    private static async Task RunAsync(Terminal terminal, string name)
    {
        var options = terminal.Defaults with { Logger = terminal.Warnings };
        var freed = await new PoolAccess(name, options).InTurnAsync(
            ifServed: served => throw new MotleyException(
                MotleyError.Busy,
                $"Pool '{name}' is being served. Nothing was changed. Stop the server first: {served.Server!.StopCommand}"),
            () => Pool.DestroyAsync(name, options));

        if (freed is [])
        {
            terminal.Say($"This host has forgotten pool {name}. None of its disks could be marked as free.");
            terminal.Say("To bring it back: motley import DIR|DISK...");
            return;
        }

        terminal.Say($"Destroyed pool {name}, and marked {Prose.Count(freed.Count, "disk")} as free. No data was erased.");
        var disks = string.Join(' ', freed.Select(Quoting.ForShell));
        terminal.Say($"To undo this before they are reused: motley import --destroyed {disks}");
    }
}
