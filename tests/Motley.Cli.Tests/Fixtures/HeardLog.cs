using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;
using Motley.Cli.Output;

namespace Motley.Cli.Tests.Fixtures;

/// <summary>Keeps what is logged.</summary>
internal sealed class HeardLog
{
    public HeardLog() => Logger = new LineLogger(LogLevel.Information, (_, line) => Lines.Enqueue(line));

    public ILogger Logger { get; }

    public ConcurrentQueue<string> Lines { get; } = [];
}
