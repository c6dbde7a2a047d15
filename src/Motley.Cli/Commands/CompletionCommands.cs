using System.CommandLine;
using Motley.Cli.Completing;
using Motley.Cli.Output;
using Motley.Cli.Syntax;

namespace Motley.Cli.Commands;

internal static class CompletionCommands
{
    private static readonly string[] Shells = ["bash", "zsh", "fish"];

    public static Command Script(Terminal terminal)
    {
        var shell = CommonOptions.Word(
            string.Join('|', Shells), "The shell.", word => NameSyntax.Find(word, "a shell", Shells, name => name));
        var command = new Verb("completion", "Print a script that makes the Tab key complete commands, flags and pools.", "bash") { shell };
        command.SetAction(given =>
        {
            using var script = new StreamReader(
                typeof(Completer).Assembly.GetManifestResourceStream(typeof(Completer), $"motley.{given.GetRequiredValue(shell)}")!);
            terminal.Output.Write(script.ReadToEnd());
        });
        return command;
    }

    /// <summary>What those scripts run: <c>motley complete -- WORD...</c>, of which the last is the one being typed.</summary>
    public static Command Answers(Terminal terminal)
    {
        var words = new Argument<string[]>("WORD") { Arity = ArgumentArity.OneOrMore };
        var command = new Command("complete") { words };
        command.Hidden = true;
        command.SetAction(given =>
            Array.ForEach(Completer.Complete(given.RootCommandResult.Command, given.GetRequiredValue(words)), terminal.Say));
        return command;
    }
}
