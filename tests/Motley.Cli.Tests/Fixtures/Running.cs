using System.Collections.Concurrent;
using System.Diagnostics;

namespace Motley.Cli.Tests.Fixtures;

/// <summary>A program that runs beside the test, and is killed on disposal if it still does.</summary>
internal sealed class Running : IDisposable
{
    private readonly Process _process;
    private readonly ConcurrentQueue<string> _output = [];
    private readonly ConcurrentQueue<string> _errors = [];
    private readonly Thread[] _readers;

    public Running(string program, params string[] arguments)
    {
        _process = Process.Start(new ProcessStartInfo(program, arguments)
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        });
        _process.StandardInput.Close();
        _readers = [Collect(_process.StandardOutput, _output), Collect(_process.StandardError, _errors)];
    }

    public int Id => _process.Id;

    public bool HasExited => _process.HasExited;

    public string Output => string.Join('\n', _output);

    public string Errors => string.Join('\n', _errors);

    /// <summary>The first line of output that starts so. Fails if the program ends without one.</summary>
    public string AwaitLine(string start)
    {
        Eventually.Holds(() => Find() is not null || !_readers[0].IsAlive, $"a line that starts with '{start}'");
        return Find() ?? throw new InvalidOperationException($"No line starts with '{start}': {Finish()}");

        string Find() => _output.FirstOrDefault(line => line.StartsWith(start, StringComparison.Ordinal));
    }

    public void Signal(string name) => Tool.Run("sh", "-c", $"kill -s {name} {Id}");

    public ToolResult Finish()
    {
        Assert.True(_process.WaitForExit(Eventually.Patience), $"The program did not end.\n{Output}\n{Errors}");
        Array.ForEach(_readers, reader => reader.Join(Eventually.Patience));
        return new ToolResult(_process.ExitCode, Output, Errors);
    }

    /// <summary>Asserts that the signal makes the program end well.</summary>
    public void Stop(string signal = "TERM")
    {
        Signal(signal);
        Assert.True(Finish().ExitCode == 0, $"It exited with {_process.ExitCode}.\n{Output}\n{Errors}");
    }

    public void Kill()
    {
        _process.Kill();
        _process.WaitForExit(Eventually.Patience);
    }

    public void Dispose()
    {
        Kill();
        Array.ForEach(_readers, reader => reader.Join(Eventually.Patience));
        _process.Dispose();
    }

    private static Thread Collect(StreamReader stream, ConcurrentQueue<string> lines)
    {
        var thread = new Thread(() =>
        {
            while (stream.ReadLine() is { } line)
            {
                lines.Enqueue(line);
            }
        });
        thread.IsBackground = true;
        thread.Start();
        return thread;
    }
}
