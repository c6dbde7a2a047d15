using System.CommandLine;
using System.Runtime.InteropServices;
using Motley.Cli.Demo;
using Motley.Cli.Output;

namespace Motley.Cli.Commands;

internal static class DemoCommand
{
    public static Command Define(Terminal terminal)
    {
        var command = new Verb("demo", "Pool some temporary files, damage and delete them, and check every byte.");
        command.SetAction(_ => RunAsync(terminal));
        return command;
    }

    private static async Task<int> RunAsync(Terminal terminal)
    {
        using var stop = new Interruption(PosixSignal.SIGTERM, PosixSignal.SIGINT, PosixSignal.SIGHUP);
        try
        {
            using var stage = new DemoFolder();
            await new DemoScript(stage, terminal, stop.Token).TellAsync();
            return ExitCode.Done;
        }
        catch (OperationCanceledException)
        {
            terminal.Warn("The demo was interrupted. Its temporary files have been removed.");
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException or InvalidDataException)
        {
            terminal.Warn($"The demo failed: {failure.Message}");
            terminal.Warn($"It used only temporary files, in {Path.GetTempPath()}. To put them elsewhere, set TMPDIR.");
        }

        return ExitCode.Failed;
    }
}
