using System.Diagnostics;

namespace Motley.Testing;

internal sealed record ToolResult(int ExitCode, string Output, string Errors);

/// <summary>Runs other people's programs. One that is not installed fails the test: it is never a reason to skip.</summary>
internal static class Tool
{
    /// <summary>Only stops a hung program from hanging the whole run.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(5);

    /// <summary>Returns what the program printed, trimmed, and fails the test unless it succeeded.</summary>
    public static string Run(string program, params string[] arguments) => Feed("", program, arguments);

    /// <summary>Like <see cref="Run"/>, with text for the program's standard input.</summary>
    public static string Feed(string input, string program, params string[] arguments)
    {
        var (exitCode, output, errors) = Execute(input, program, arguments);
        Assert.True(exitCode == 0, $"{program} {string.Join(' ', arguments)} exited with {exitCode}:\n{output}{errors}");
        return output.Trim();
    }

    /// <summary>Runs a program that is allowed to fail.</summary>
    public static ToolResult Try(string program, params string[] arguments) => Execute("", program, arguments);

    private static ToolResult Execute(string input, string program, string[] arguments)
    {
        using var process = Process.Start(new ProcessStartInfo(Locate(program), arguments)
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            Environment = { ["LC_ALL"] = "C" },
        });

        var output = ReadOnOwnThread(process.StandardOutput);
        var errors = ReadOnOwnThread(process.StandardError);
        process.StandardInput.Write(input);
        process.StandardInput.Close();
        if (!process.WaitForExit(Patience))
        {
            process.Kill(entireProcessTree: true);
            Assert.Fail($"{program} {string.Join(' ', arguments)} did not end.");
        }

        return new ToolResult(process.ExitCode, output.Result, errors.Result);
    }

    /// <summary>The thread pool may be full of tests that are waiting for tools.</summary>
    private static Task<string> ReadOnOwnThread(StreamReader reader) =>
        Task.Factory.StartNew(reader.ReadToEnd, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);

    /// <summary>Debian leaves the mkfs programs off an ordinary user's PATH.</summary>
    private static string Locate(string program) =>
        File.Exists(Path.Combine("/sbin", program)) ? Path.Combine("/sbin", program) : program;
}
