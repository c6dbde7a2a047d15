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
        var pool = CommonOptions.Pool();
        var json = CommonOptions.Json();
        var history = CommonOptions.Flag(
            "--history", $"Show every event that the pool remembers, not just the last {StatusText.RecentEvents}.");
        var command = new Verb(Name, "Tell what happened, whether the data is safe, and what to do.", "tank") { pool, json, history };
        command.SetAction(async given =>
        {
            var access = new PoolAccess(given.GetRequiredValue(pool), terminal.Defaults);
            var form = (given.GetValue(json) ? StatusForm.Json : StatusForm.Plain)
                | (given.GetValue(history) ? StatusForm.History : StatusForm.Plain)
                | (terminal.HasColour ? StatusForm.Colour : StatusForm.Plain);
            terminal.Output.Write(StatusFastPath.TryAsk(access.Files, form) ?? await WriteHereAsync(terminal, access, form));
        });
        return command;
    }

    private static async Task<string> WriteHereAsync(Terminal terminal, PoolAccess access, StatusForm form)
    {
        using var profile = terminal.IsProcess ? new StartupProfile(access.Files.StatusProfile) : null;
        return StatusText.Of(await access.DescribeAsync(), form);
    }
}
