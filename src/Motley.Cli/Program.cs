using System.CommandLine;
using Motley.Cli.Attaching;
using Motley.Cli.Commands;
using Motley.Cli.Output;
using Motley.Cli.Syntax;

namespace Motley.Cli;

internal static class Program
{
    /// <summary>A disk's name may start with '@', so no word stands for a file of further words.</summary>
    private static readonly ParserConfiguration Parsing = new() { ResponseFileTokenReplacer = null, EnablePosixBundling = false };

    /// <summary>Carries out one command line, and returns its exit code.</summary>
    public static async Task<int> RunAsync(string[] words, Terminal terminal)
    {
        try
        {
            if (terminal.IsProcess && words is ["serve" or "attach", ..])
            {
                IoFlusher.Enter();
            }

            var parsed = Root(terminal, words).Parse(words is [] ? ["--help"] : words, Parsing);
            return parsed.Errors.Count > 0
                ? RejectUsage(parsed, parsed.Errors.Select(error => error.Message), terminal)
                : await InvokeAsync(parsed, terminal);
        }
        catch (Exception failure)
        {
            terminal.Warn(Failure.Explain(failure));
            return ExitCode.Failed;
        }
    }

    private static Task<int> Main(string[] words) => RunAsync(words, Terminal.OfProcess());

    private static RootCommand Root(Terminal terminal, string[] words)
    {
        var root = new RootCommand("Software RAID for disks that do not match.") { HelpName = "motley" };

        // Defining all the commands takes a quarter of the time that status is allowed.
        foreach (var command in words is [StatusCommand.Name, ..] ? [StatusCommand.Define(terminal)] : AllCommands(terminal))
        {
            root.Add(command);
        }

        root.Directives.Clear();
        HelpText.AddExamples(root);
        return root;
    }

    private static Command[] AllCommands(Terminal terminal) =>
    [
        DemoCommand.Define(terminal),
        CreateCommand.Define(terminal),
        ImportCommand.Define(terminal),
        ListCommand.Define(terminal),
        DestroyCommand.Define(terminal),
        UpgradeCommand.Define(terminal),
        VolumeCommands.Define(terminal),
        SnapshotCommands.Define(terminal),
        ServeCommand.Define(terminal),
        AttachCommands.Attach(terminal),
        AttachCommands.Detach(terminal),
        ReplicationCommands.Send(terminal),
        ReplicationCommands.Receive(terminal),
        ReplicationCommands.Replicate(terminal),
        StatusCommand.Define(terminal),
        DiskCommands.Define(terminal),
        JobCommands.Rebuild(terminal),
        JobCommands.Scrub(terminal),
        JobCommands.Balance(terminal),
        JobCommands.Tune(terminal),
        JobCommands.Worker(terminal),
        LayoutCommand.Define(terminal),
        new PlanCommand(terminal).Define(),
        SimulateCommand.Define(terminal),
        ReproduceCommand.Define(terminal),
        DrivesCommand.Define(terminal),
        CompletionCommands.Script(terminal),
        CompletionCommands.Answers(terminal),
    ];

    private static async Task<int> InvokeAsync(ParseResult parsed, Terminal terminal)
    {
        try
        {
            return await parsed.InvokeAsync(new()
            {
                Output = terminal.Output,
                EnableDefaultExceptionHandler = false,

                // Long commands handle signals themselves, and must not be cut off while they flush.
                ProcessTerminationTimeout = null,
            });
        }
        catch (UsageException wrong)
        {
            return RejectUsage(parsed, [wrong.Message], terminal);
        }
    }

    private static int RejectUsage(ParseResult parsed, IEnumerable<string> messages, Terminal terminal)
    {
        foreach (var message in messages.Distinct())
        {
            terminal.Warn(message);
        }

        terminal.Warn($"Nothing was changed. For help: {HelpText.WordsOf(parsed.CommandResult.Command)} --help");
        return ExitCode.WrongUsage;
    }
}
