using System.Collections.Concurrent;

namespace Motley.Cli.Output;

/// <summary>Writes from a thread of its own, so that a full or broken stream costs lines and never holds up a server.</summary>
internal sealed class AsyncLogWriter : IDisposable
{
    private const int MostLines = 4096;

    private static readonly TimeSpan LastLinesPatience = TimeSpan.FromSeconds(2);

    private readonly BlockingCollection<string> _lines = new(MostLines);
    private readonly Lock _gate = new();
    private readonly Thread _writer;
    private int _dropped;

    public AsyncLogWriter(Action<string> write)
    {
        _writer = new Thread(() => Deliver(write)) { IsBackground = true, Name = "Outbox" };
        _writer.Start();
    }

    public void Post(string line)
    {
        lock (_gate)
        {
            if (_dropped > 0 && TryAdd($"{Prose.Count(_dropped, "line")} could not be written in time."))
            {
                _dropped = 0;
            }

            _dropped += TryAdd(line) ? 0 : 1;
        }
    }

    public void Dispose()
    {
        lock (_gate)
        {
            _lines.CompleteAdding();
        }

        _writer.Join(LastLinesPatience);
    }

    private bool TryAdd(string line) => !_lines.IsAddingCompleted && _lines.TryAdd(line);

    private void Deliver(Action<string> write)
    {
        foreach (var line in _lines.GetConsumingEnumerable())
        {
            try
            {
                write(line);
            }
            catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
            {
                // A full file system may have room for the next line.
            }
        }
    }
}
