using System.CommandLine;
using Motley.Cli.Output;
using Motley.Cli.Reports;
using Motley.Cli.Reproducing;
using Motley.Cli.Syntax;
using Motley.Simulation.Reproducing;

namespace Motley.Cli.Commands;

internal static class ReproduceCommand
{
    public static Command Define(Terminal terminal)
    {
        var only = CommonOptions.Optional(
            "EXPERIMENT",
            $"{Prose.List(Experiments.All.Select(experiment => experiment.Name), "or")}. By default, all.",
            word => NameSyntax.Find(word, "an experiment", Experiments.All, experiment => experiment.Name));
        var (json, html) = (CommonOptions.Json(), Publisher.HtmlOption());
        var command = new Verb("reproduce", "Run the papers' experiments, and compare the figures.", "--html papers.html")
        {
            only, json, html,
        };
        command.SetAction(given =>
        {
            var publisher = new Publisher(terminal, given.GetValue(json), given.GetValue(html), inputs: []);
            var chosen = given.GetValue(only) is { } one ? [one] : Experiments.All;
            var report = new FindingsReport([.. chosen.Select(experiment => Run(experiment, terminal))]);
            publisher.Publish(report.Article, report.Json);
            return report.ExitCode;
        });
        return command;
    }

    private static Reproduction Run(Experiment experiment, Terminal terminal)
    {
        if (!Console.IsErrorRedirected)
        {
            terminal.Warn($"Running {experiment.Name}...");
        }

        return new Reproduction(experiment.Name, experiment.Title, experiment.Source, experiment.Run(CancellationToken.None));
    }
}
