using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;

namespace Motley.Cli.Output;

/// <summary>Makes one line of each event.</summary>
internal sealed class LineLogger(LogLevel threshold, Action<LogLevel, string> write) : ILogger
{
    /// <summary>For a short command, which may look at a disk twice but need not say so twice.</summary>
    public static LineLogger OfWarnings(Action<string> write)
    {
        ConcurrentDictionary<string, LogLevel> said = [];
        return new LineLogger(LogLevel.Warning, (level, message) =>
        {
            if (said.TryAdd(message, level))
            {
                write(message);
            }
        });
    }

    public static LineLogger OfServer(Action<string> write) =>
        new(LogLevel.Information, (level, message) => write($"{DateTime.UtcNow:s}Z {Prose.Word(level)}: {message}"));

    public bool IsEnabled(LogLevel logLevel) => logLevel >= threshold;

    public void Log<TState>(
        LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter)
    {
        if (IsEnabled(logLevel))
        {
            write(logLevel, formatter(state, exception) + (exception is null ? "" : $" ({Failure.Cause(exception)})"));
        }
    }

    public IDisposable? BeginScope<TState>(TState state)
        where TState : notnull => null;
}
