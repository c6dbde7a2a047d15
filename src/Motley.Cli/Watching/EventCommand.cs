using System.ComponentModel;
using System.Diagnostics;
using System.Text;
using Microsoft.Extensions.Logging;
using Motley.Cli.Output;

namespace Motley.Cli.Watching;

/// <summary>One run of the user's command. The shell reads only its own text: an event's details are in its environment.</summary>
internal sealed class EventCommand(string text, string pool, ILogger log)
{
    public const int MostOutputBytes = 1000;

    /// <summary>Gives the command no input, and one pipe for all its output.</summary>
    private const string Launcher = """exec /bin/sh -c "$0" </dev/null 2>&1""";

    /// <summary>The pipe may stay open for ever, if the command has left something running.</summary>
    private static readonly TimeSpan LastOutputPatience = TimeSpan.FromSeconds(1);

    /// <summary>Keeps a command that prints without end from taking a processor.</summary>
    private static readonly TimeSpan FloodDelay = TimeSpan.FromMilliseconds(10);

    /// <summary>Reports whatever goes wrong to the log. On cancellation, kills the command and its children.</summary>
    public async Task RunAsync(Notice notice, CancellationToken timeIsUp)
    {
        try
        {
            using var process = Process.Start(StartInfo(notice))!;
            using var pipe = process.StandardOutput.BaseStream;
            using var reading = new CancellationTokenSource();
            var printing = ReadStartAsync(pipe, reading.Token);
            var fault = await EndAsync(process, timeIsUp);
            reading.CancelAfter(LastOutputPatience);
            if (await printing is not "" and var output)
            {
                log.CommandPrinted(notice.Kind, output);
            }

            if (fault is not null)
            {
                log.CommandFailed(notice.Kind, fault);
            }
        }
        catch (Exception failure) when (failure is Win32Exception or IOException or AggregateException)
        {
            var fault = $"could not be started or stopped ({Failure.Cause(failure)})";
            log.CommandFailed(notice.Kind, fault);
        }
    }

    private static async Task<string?> EndAsync(Process process, CancellationToken timeIsUp)
    {
        await process.WaitForExitAsync(timeIsUp).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (process.HasExited)
        {
            return process.ExitCode == 0 ? null : $"exited with status {process.ExitCode}";
        }

        process.Kill(entireProcessTree: true);
        return "took too long, and was killed";
    }

    private static async Task<string> ReadStartAsync(Stream pipe, CancellationToken enough)
    {
        var (start, rest, length) = (new byte[MostOutputBytes], new byte[1 << 16], 0);
        try
        {
            while (length < start.Length && await pipe.ReadAsync(start.AsMemory(length), enough) is > 0 and var count)
            {
                length += count;
            }

            while (await pipe.ReadAsync(rest, enough) > 0)
            {
                await Task.Delay(FloodDelay, enough);
            }
        }
        catch (OperationCanceledException)
        {
            // What has come so far will do.
        }

        return Encoding.UTF8.GetString(start, 0, length).Trim();
    }

    private ProcessStartInfo StartInfo(Notice notice)
    {
        var start = new ProcessStartInfo("/bin/sh", ["-c", Launcher, text]) { RedirectStandardOutput = true };
        Set("MOTLEY_EVENT", notice.Kind);
        Set("MOTLEY_LEVEL", notice.Level switch { >= LogLevel.Error => "error", LogLevel.Warning => "warning", _ => "info" });
        Set("MOTLEY_TIME", $"{notice.Time:s}Z");
        Set("MOTLEY_POOL", pool);
        Set("MOTLEY_MESSAGE", Quoting.Printable(notice.Message));
        Set("MOTLEY_DISK", notice.Disk);
        Set("MOTLEY_DISK_ID", notice.DiskId);
        Set("MOTLEY_DISKS", notice.Disks);
        Set("MOTLEY_VOLUME", notice.Volume);
        Set("MOTLEY_BAD_BLOCKS", notice.BadBlocks);
        Set("MOTLEY_LOST_RANGES", notice.LostRanges);
        start.Environment.Remove(ServiceManager.Variable);
        return start;

        // One that does not apply is empty, and so is neither inherited nor an error under "set -u".
        void Set(string name, object? value) => start.Environment[name] = $"{value}";
    }
}
