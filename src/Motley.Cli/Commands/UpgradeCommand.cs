using System.CommandLine;
using Motley.Cli.Control;
using Motley.Cli.Output;
using Motley.Cli.Syntax;

namespace Motley.Cli.Commands;

internal static class UpgradeCommand
{
    public static Command Define(Terminal terminal)
    {
        var (pool, json) = (CommonOptions.Pool(), CommonOptions.Json());
        var command = new Verb("upgrade", "Bring an older pool to the current format. Older releases then refuse it.", "tank")
        {
            pool, json,
        };
        command.SetAction(given => RunAsync(terminal, given.GetRequiredValue(pool), given.GetValue(json)));
        return command;
    }

    private static async Task RunAsync(Terminal terminal, string name, bool asJson)
    {
        var access = PoolAccess.For(name, terminal);
        var wasOld = (await access.DescribeAsync()).Status.IsUpgradable;
        var report = await access.CarryOutAsync(new UpgradePool());
        if (asJson)
        {
            terminal.Output.WriteLine(StatusJson.Of(report));
            return;
        }

        terminal.Say(wasOld
            ? $"Pool {name} now has the current format. Older releases of Motley will refuse to open it."
            : $"Pool {name} has the current format already.");
        if (wasOld && report.Status.Disks.Any(disk => disk.State is DiskState.Missing or DiskState.Failed))
        {
            terminal.Say("The disks that are out of service are upgraded when they return.");
        }
    }
}
