using System.Net;
using Microsoft.Extensions.Logging;
using Motley.Cli.Control;
using Motley.Cli.Output;
using Motley.Cli.Serving;
using Motley.Cli.Web;
using Motley.Hosting;

namespace Motley.Cli.Watching;

/// <summary>How a server is asked to watch its pool.</summary>
/// <param name="Http">Where to serve the page, if anywhere.</param>
/// <param name="HttpHosts">The names that the page may be asked for by.</param>
/// <param name="ScrubEvery">Null for never.</param>
/// <param name="OnEvent">The user's command, if there is one.</param>
internal sealed record WatchSettings(IPEndPoint? Http, string[] HttpHosts, TimeSpan? ScrubEvery, string? OnEvent);

/// <summary>
/// All that minds a served pool for its owner. It begins before the pool opens and ends after it has closed, because both have events.
/// </summary>
internal sealed class PoolMonitor : IAsyncDisposable
{
    private readonly WatchSettings _settings;
    private readonly HostRecordFile _recordFile;
    private readonly ILogger _log;
    private readonly ServiceManager _manager;
    private readonly EventQueue? _events;
    private readonly HealthMonitor _health;

    public PoolMonitor(string pool, string home, WatchSettings settings, ILogger log)
    {
        (_settings, _recordFile, _log, _manager) = (settings, new HostRecordFile(home, pool), log, new ServiceManager(log));
        _events = settings.OnEvent is { } text ? new EventQueue(new EventCommand(text, pool, log), log, TimeProvider.System) : null;
        _health = new HealthMonitor(_manager, notice => _events?.Post(notice));
        Logger = new EventTap(log, notice =>
        {
            _events?.Post(notice);
            _health.Stir();
        });
    }

    /// <summary>For the pool.</summary>
    public ILogger Logger { get; }

    /// <summary>Is called before the pool is opened, so that a bad address changes nothing.</summary>
    public PagePort? ClaimPage() => _settings.Http is { } address ? new PagePort(address) : null;

    /// <summary>Watches a server that clients can reach, until the pool stops or it is asked to.</summary>
    /// <param name="server">The server.</param>
    /// <param name="page">What <see cref="ClaimPage"/> gave.</param>
    /// <param name="announce">Is called when the page can be reached too.</param>
    /// <param name="stop">Asks it to.</param>
    public async Task KeepAsync(Server server, PagePort? page, Action<Report> announce, CancellationToken stop)
    {
        var scrubs = _settings.ScrubEvery is { } every ? new ScrubSchedule(every, _recordFile.KnownSince) : null;
        await using var web = page is null ? null : await WebServer.StartAsync(
            page, new HttpRoutes(new HostPolicy(_settings.HttpHosts), new ReportCache(server.DescribeAsync, TimeProvider.System), scrubs));
        var report = await server.DescribeAsync();
        announce(report);

        using var ending = CancellationTokenSource.CreateLinkedTokenSource(stop);
        var isHeard = _manager.IsPresent || _events is not null;
        var duties = Task.WhenAll(
            MindAsync(isHeard ? _health.RunAsync(report.Status, server.DescribeAsync, ending.Token) : null),
            MindAsync(new SnapshotSchedule(_log, TimeProvider.System).RunAsync(server, ending.Token)),
            MindAsync(scrubs?.RunAsync(server.CarryOutAsync, _log, ending.Token)));
        await Task.WhenAny(server.Stopped, Task.Delay(Timeout.Infinite, stop));
        await ending.CancelAsync();
        await duties;
        await _manager.StoppingAsync($"Flushing and closing {report.Status.Name}.");
    }

    public Task ReportFailureAsync(string reason)
    {
        _events?.Post(new Notice(EventKinds.ServerFailed, LogLevel.Error, reason));
        return _manager.StatusAsync(reason);
    }

    public ValueTask DisposeAsync() => _events?.DisposeAsync() ?? ValueTask.CompletedTask;

    /// <summary>A fault in the watch is no reason to take the volumes from their clients.</summary>
    private async Task MindAsync(Task? duty)
    {
        try
        {
            await (duty ?? Task.CompletedTask);
        }
        catch (OperationCanceledException)
        {
            // That is how every duty ends.
        }
        catch (Exception failure)
        {
            var reason = Failure.Explain(failure);
            _log.WatchBroke(reason);
        }
    }
}
