using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Invocation;

namespace Motley.Cli.Commands;

/// <summary>The parser's own help, followed by an example of each command that it covers.</summary>
internal sealed class HelpText(HelpAction standard) : SynchronousCommandLineAction
{
    public override bool ClearsParseErrors => true;

    public static void AddExamples(RootCommand root)
    {
        var option = root.Options.OfType<HelpOption>().Single();
        option.Action = new HelpText((HelpAction)option.Action!);
    }

    /// <summary>What one types to reach a command, such as "motley volume create".</summary>
    public static string WordsOf(Command command) =>
        command.Parents.FirstOrDefault() is Command parent ? $"{WordsOf(parent)} {command.Name}" : "motley";

    public override int Invoke(ParseResult parseResult)
    {
        standard.Invoke(parseResult);
        var output = parseResult.InvocationConfiguration.Output;
        output.WriteLine("Examples:");
        foreach (var example in ExamplesOf(parseResult.CommandResult.Command))
        {
            output.WriteLine($"  {example}");
        }

        return ExitCode.Done;
    }

    private static IEnumerable<string> ExamplesOf(Command command) =>
        command is Verb verb ? [verb.Example] : command.Subcommands.SelectMany(ExamplesOf);
}
