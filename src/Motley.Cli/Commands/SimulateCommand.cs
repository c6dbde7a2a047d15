using System.CommandLine;
using Motley.Cli.Output;
using Motley.Cli.Reports;
using Motley.Cli.Simulating;
using Motley.Cli.Syntax;

namespace Motley.Cli.Commands;

/// <summary>A run has nothing to save, so signals are left to end the process at once, even while it waits on a pipe.</summary>
internal static class SimulateCommand
{
    public static Command Define(Terminal terminal)
    {
        var scenario = CommonOptions.Optional(
            "SCENARIO.toml", "A file with these flags' names as its keys. Flags override it.", CommonOptions.NoOption);
        var (flags, json, html) = (new SettingFlags(), CommonOptions.Json(), Publisher.HtmlOption());
        var command = new Verb(
            "simulate", "Run the engine on modelled drives.", "--disks 2x4TB,2x8TB --scheme parity1 --rate 100 --reads 75%") { scenario };
        Array.ForEach([.. flags.Options, json, html], command.Add);
        command.SetAction(async given =>
        {
            var files = new InputFiles();
            var study = new Study(given.GetValue(scenario), flags.Read(given), files);
            var publisher = new Publisher(terminal, given.GetValue(json), given.GetValue(html), files.Paths);
            var results = await study.RunAsync();
            publisher.Publish(
                study.Swept is [] ? RunArticle.Of(study, results[0]) : SweepArticle.Of(study, results), OutcomeJson.Of(study, results));
        });
        return command;
    }
}
