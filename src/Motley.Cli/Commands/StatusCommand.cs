using System.CommandLine;
using Motley.Cli.Control;
using Motley.Cli.Output;
using Motley.Cli.Syntax;

namespace Motley.Cli.Commands;

internal static class StatusCommand
{
    public static Command Define(Terminal terminal)
    {
        var pool = Words.Pool();
        var json = Words.Json();
        var command = new Verb("status", "Tell what happened, whether the data is safe, and what to do.", "tank") { pool, json };
        command.SetAction(given => RunAsync(terminal, given.GetRequiredValue(pool), given.GetValue(json)));
        return command;
    }

    private static async Task RunAsync(Terminal terminal, string name, bool json)
    {
        var report = await new PoolAccess(name, new PoolOptions()).DescribeAsync();
        if (json)
        {
            terminal.Output.WriteLine(StatusJson.Of(report));
            return;
        }

        StatusStory.Tell(report).ForEach(terminal.Say);
        if (report.Status.Volumes.Count > 0)
        {
            terminal.Say("");
            terminal.Show(StatusTables.Volumes(report));
        }

        terminal.Say("");
        terminal.Show(StatusTables.Disks(report.Status));
        if (report.Status.State != Health.Failed)
        {
            terminal.Say("");
            terminal.Say(StatusStory.Room(report.Status));
        }
    }
}
