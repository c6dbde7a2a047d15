using System.Threading.Channels;
using Microsoft.Extensions.Logging;

namespace Motley.Cli.Watching;

/// <summary>Runs the user's command for one event after another. Posting never waits, whatever the command does.</summary>
internal sealed class EventQueue : IAsyncDisposable
{
    public const int MostWaiting = 256;

    public static readonly TimeSpan CommandPatience = TimeSpan.FromSeconds(60);

    /// <summary>For all that are left when the server ends. The last event may be why it does.</summary>
    public static readonly TimeSpan ClosingPatience = TimeSpan.FromSeconds(10);

    private readonly Channel<Notice> _waiting;
    private readonly CancellationTokenSource _closing;
    private readonly Task _running;

    public EventQueue(EventCommand command, ILogger log, TimeProvider clock)
    {
        _waiting = Channel.CreateBounded<Notice>(
            new BoundedChannelOptions(MostWaiting) { FullMode = BoundedChannelFullMode.DropOldest },
            dropped => log.CommandSkipped(dropped.Kind, "too many events were waiting"));
        _closing = new CancellationTokenSource(Timeout.InfiniteTimeSpan, clock);
        _running = Task.Run(() => RunAsync(command, log, clock));
    }

    public void Post(Notice notice) => _waiting.Writer.TryWrite(notice);

    public async ValueTask DisposeAsync()
    {
        _waiting.Writer.Complete();
        _closing.CancelAfter(ClosingPatience);
        await _running;
        _closing.Dispose();
    }

    private async Task RunAsync(EventCommand command, ILogger log, TimeProvider clock)
    {
        await foreach (var notice in _waiting.Reader.ReadAllAsync())
        {
            if (_closing.IsCancellationRequested)
            {
                log.CommandSkipped(notice.Kind, "the server has stopped");
                continue;
            }

            using var patience = new CancellationTokenSource(CommandPatience, clock);
            using var timeIsUp = CancellationTokenSource.CreateLinkedTokenSource(patience.Token, _closing.Token);
            await command.RunAsync(notice, timeIsUp.Token);
        }
    }
}
