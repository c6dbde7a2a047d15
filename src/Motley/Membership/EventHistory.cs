using Microsoft.Extensions.Logging;
using Motley.Format;

namespace Motley.Membership;

/// <summary>Passes the engine's events on to the host's logger, and keeps them for the metadata, where they outlive the process.</summary>
internal sealed class EventHistory(ILogger host, TimeProvider clock) : ILogger
{
    /// <summary>With <see cref="LongestText"/>, bounds the room that the history takes in the metadata.</summary>
    public const int MostEvents = 64;

    private const int LongestText = 250;

    public event Action? Recorded;

    /// <summary>The events that the metadata has yet to take.</summary>
    public List<PoolEvent> Fresh { get; } = [];

    public IDisposable? BeginScope<TState>(TState state)
        where TState : notnull => host.BeginScope(state);

    public bool IsEnabled(LogLevel logLevel) => true;

    public void Log<TState>(
        LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter)
    {
        if (host.IsEnabled(logLevel))
        {
            host.Log(logLevel, eventId, state, exception, formatter);
        }

        var text = formatter(state, exception);
        Fresh.Add(new PoolEvent
        {
            Time = DateTimeOffset.FromUnixTimeSeconds(clock.GetUtcNow().ToUnixTimeSeconds()),
            Text = Fields.Shorten(text, LongestText),
        });
        Fresh.RemoveRange(0, Math.Max(0, Fresh.Count - MostEvents));
        Recorded?.Invoke();
    }
}
