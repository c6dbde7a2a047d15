using System.CommandLine;
using Motley.Cli.Control;
using Motley.Cli.Output;
using Motley.Cli.Syntax;

namespace Motley.Cli.Commands;

internal static class ListCommand
{
    public static Command Define(Terminal terminal)
    {
        var json = CommonOptions.Json();
        var command = new Verb("list", "Show the pools that this host knows.") { json };
        command.SetAction(given => RunAsync(terminal, given.GetValue(json)));
        return command;
    }

    private static async Task RunAsync(Terminal terminal, bool json)
    {
        var options = terminal.Defaults;
        var reports = await Task.WhenAll(Pool.List(options).Select(name => DescribeAsync(name, options)));
        if (json)
        {
            terminal.Output.WriteLine(StatusJson.Of(reports));
        }
        else if (reports is [])
        {
            terminal.Say("This host knows no pool.");
            terminal.Say("To make one: motley create POOL DISK...");
            terminal.Say("To find one on its disks: motley import DIR|DISK...");
        }
        else
        {
            terminal.Output.Write(StatusTables.Pools(reports).Draw(terminal.HasColour));
            foreach (var pool in reports.Select(report => report.Status).Where(pool => pool.State != Health.Healthy))
            {
                terminal.Say($"To see why {pool.Name} is {Prose.Word(pool.State)}: motley status {pool.Name}");
            }
        }
    }

    /// <summary>A pool that cannot be described is still listed, and does not hide the others.</summary>
    private static async Task<Report> DescribeAsync(string name, PoolOptions options)
    {
        try
        {
            return await new PoolAccess(name, options).DescribeAsync();
        }
        catch (MotleyException failure)
        {
            return new Report(new PoolStatus { Name = name, State = Health.Failed, Problem = failure.Message });
        }
    }
}
