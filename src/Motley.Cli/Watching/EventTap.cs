using Microsoft.Extensions.Logging;

namespace Motley.Cli.Watching;

/// <summary>Passes everything on to a log, and the engine's events also to a listener, which must not block.</summary>
internal sealed class EventTap(ILogger log, Action<Notice> listener) : ILogger
{
    public bool IsEnabled(LogLevel logLevel) => log.IsEnabled(logLevel);

    public IDisposable? BeginScope<TState>(TState state)
        where TState : notnull => log.BeginScope(state);

    public void Log<TState>(
        LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter)
    {
        log.Log(logLevel, eventId, state, exception, formatter);
        var fields = state as IEnumerable<KeyValuePair<string, object?>> ?? [];
        if (EventKinds.Recognise(eventId, logLevel, formatter(state, exception), fields) is { } notice)
        {
            listener(notice);
        }
    }
}
