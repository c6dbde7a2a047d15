using System.CommandLine;
using Motley.Cli.Control;
using Motley.Cli.Output;
using Motley.Cli.Syntax;

namespace Motley.Cli.Commands;

internal static class StatusCommand
{
    public const string Name = "status";

    public static Command Define(Terminal terminal)
    {
        var pool = Words.Pool();
        var json = Words.Json();
        var history = Words.Flag("--history", $"Show every event that the pool remembers, not just the last {StatusText.RecentEvents}.");
        var command = new Verb(Name, "Tell what happened, whether the data is safe, and what to do.", "tank") { pool, json, history };
        command.SetAction(async given =>
        {
            var access = new PoolAccess(given.GetRequiredValue(pool), PoolAccess.Defaults);
            var form = (given.GetValue(json) ? StatusForm.Json : StatusForm.Plain)
                | (given.GetValue(history) ? StatusForm.History : StatusForm.Plain)
                | (terminal.HasColour ? StatusForm.Colour : StatusForm.Plain);
            terminal.Output.Write(Glance.TryAsk(access.Files, form) ?? await WriteHereAsync(access, form));
        });
        return command;
    }

    private static async Task<string> WriteHereAsync(PoolAccess access, StatusForm form)
    {
        using var headStart = new HeadStart(access.Files.StatusProfile);
        return StatusText.Of(await access.DescribeAsync(), form);
    }
}
