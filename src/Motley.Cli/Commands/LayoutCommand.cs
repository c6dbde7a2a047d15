using System.CommandLine;
using Motley.Cli.Control;
using Motley.Cli.Output;
using Motley.Cli.Syntax;

namespace Motley.Cli.Commands;

internal static class LayoutCommand
{
    public static Command Define(Terminal terminal)
    {
        var (pool, json) = (CommonOptions.Pool(), CommonOptions.Json());
        var command = new Verb("layout", "Tell how evenly a pool spreads its parity, its rebuilds and its reads.", "tank") { pool, json };
        command.SetAction(async given =>
        {
            var report = await new PoolAccess(given.GetRequiredValue(pool), terminal.Defaults).DescribeAsync(new JudgeLayout());
            var layout = report.Layout ?? throw new MotleyException(MotleyError.Unavailable, report.Status.Problem!);
            if (given.GetValue(json))
            {
                terminal.Output.WriteLine(JsonOutput.Of(LayoutReport.Json(layout)));
                return;
            }

            LayoutReport.Lines(layout).ToList().ForEach(terminal.Say);
        });
        return command;
    }
}
