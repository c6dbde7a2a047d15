using System.CommandLine;
using Motley.Cli.Control;
using Motley.Cli.Output;
using Motley.Cli.Syntax;

namespace Motley.Cli.Commands;

internal static class StatusCommand
{
    private const int RecentEvents = 5;

    public static Command Define(Terminal terminal)
    {
        var pool = Words.Pool();
        var json = Words.Json();
        var history = Words.Flag("--history", $"Show every event that the pool remembers, not just the last {RecentEvents}.");
        var command = new Verb("status", "Tell what happened, whether the data is safe, and what to do.", "tank") { pool, json, history };
        command.SetAction(given => RunAsync(terminal, given.GetRequiredValue(pool), given.GetValue(json), given.GetValue(history)));
        return command;
    }

    private static async Task RunAsync(Terminal terminal, string name, bool json, bool history)
    {
        var report = await new PoolAccess(name, PoolAccess.Defaults).DescribeAsync();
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
        if (report.Status.Events.Count > 0)
        {
            terminal.Say("");
            terminal.Show(StatusTables.Events(report.Status.Events.TakeLast(history ? int.MaxValue : RecentEvents)));
        }

        if (report.Status.State != Health.Failed)
        {
            terminal.Say("");
            terminal.Say(StatusStory.Room(report.Status));
        }
    }
}
