using System.ComponentModel;
using System.Diagnostics;
using System.Runtime.InteropServices;
using Motley.Benchmarks.Comparing;

namespace Motley.Benchmarks.Serving;

/// <summary>Runs Motley and its peers as a user would, in a folder of their own that goes when they are done.</summary>
internal sealed class Programs(Settings settings) : IDisposable
{
    private static int _folders;
    private static volatile bool _isInterrupted;

    private readonly DirectoryInfo _folder =
        Directory.CreateDirectory(Path.Combine(settings.Folder, $"motley-bench-{Environment.ProcessId}-{++_folders}"));

    /// <summary>A signal ends the run by an exception, so that no server, mount or file is left behind.</summary>
    private readonly PosixSignalRegistration[] _signals = Array.ConvertAll(
        [PosixSignal.SIGINT, PosixSignal.SIGTERM, PosixSignal.SIGHUP],
        signal => PosixSignalRegistration.Create(signal, context => _isInterrupted = context.Cancel = true));

    public Settings Settings => settings;

    public string this[string name] => Path.Combine(_folder.FullName, name);

    public string SparseFile(string name, long sizeBytes)
    {
        using var file = File.Create(this[name]);
        file.SetLength(sizeBytes);
        return this[name];
    }

    public string[] SparseDisks(int count, long sizeBytes) =>
        [.. Enumerable.Range(0, count).Select(index => SparseFile($"disk{index}", sizeBytes))];

    /// <summary>A tmpfs may promise more than the machine has, and filling it would then get some process killed.</summary>
    public void RequireRoom(double bytes)
    {
        var memory = settings.IsInMemory ? ProcFile.Number("meminfo", "MemAvailable") * 1024 : double.PositiveInfinity;
        var room = Math.Min(new DriveInfo(settings.Folder).AvailableFreeSpace, memory);
        if (room < bytes)
        {
            throw new NotMeasuredException(
                $"It needs {bytes / (1 << 30):F1} GiB in {settings.Folder}, which has {room / (1 << 30):F1}. Try fewer --mebibytes.");
        }
    }

    public string Motley(params string[] arguments) => Run(settings.Motley, arguments);

    /// <summary>Runs a program that must succeed, and returns what it printed.</summary>
    public string Run(string program, params string[] arguments)
    {
        ThrowIfInterrupted();
        return RunRegardless(program, arguments);
    }

    /// <summary>For clearing up, which must be done even after a signal.</summary>
    public string RunRegardless(string program, params string[] arguments)
    {
        using var process = Start(new(program, arguments));
        var errors = process.StandardError.ReadToEndAsync();
        var output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        if (process.ExitCode != 0)
        {
            ThrowIfInterrupted();
            throw new NotMeasuredException($"{program} failed: {output}{errors.Result}");
        }

        return output;
    }

    public Process Start(ProcessStartInfo start)
    {
        start.RedirectStandardOutput = start.RedirectStandardError = true;
        start.Environment["MOTLEY_HOME"] = this["home"];
        try
        {
            return Process.Start(start)!;
        }
        catch (Win32Exception failure)
        {
            throw new NotMeasuredException(failure.Message);
        }
    }

    public void Dispose()
    {
        _folder.Delete(recursive: true);
        Array.ForEach(_signals, signal => signal.Dispose());
    }

    private static void ThrowIfInterrupted()
    {
        if (_isInterrupted)
        {
            throw new OperationCanceledException("Interrupted.");
        }
    }
}
