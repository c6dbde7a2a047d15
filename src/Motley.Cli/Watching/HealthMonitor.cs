using System.Threading.Channels;
using Microsoft.Extensions.Logging;
using Motley.Cli.Control;
using Motley.Cli.Output;

namespace Motley.Cli.Watching;

/// <summary>
/// Follows what is a state and not an event: the pool's health, and which volumes have failed. Every turn for the worse comes with an
/// event, so a healthy pool is looked at only after one.
/// </summary>
internal sealed class HealthMonitor(ServiceManager manager, Action<Notice> tell)
{
    /// <summary>Lets a burst of events end, and what they announce come about.</summary>
    private static readonly TimeSpan SettlingDelay = TimeSpan.FromMilliseconds(500);

    private static readonly TimeSpan AilingDelay = TimeSpan.FromSeconds(10);

    private readonly Channel<bool> _stirrings = Channel.CreateBounded<bool>(1);
    private HashSet<string> _failedVolumes = [];

    public void Stir() => _stirrings.Writer.TryWrite(true);

    public async Task RunAsync(PoolStatus pool, Func<Task<Report>> describe, CancellationToken stop)
    {
        var headline = Headline.Of(pool);
        tell(new Notice(EventKinds.ServerStarted, pool.State == Health.Healthy ? LogLevel.Information : LogLevel.Warning, headline));
        await manager.ReadyAsync(headline);
        while (true)
        {
            NoticeFailedVolumes(pool);
            using (new Timer(_ => Stir(), null, pool.State == Health.Healthy ? Timeout.InfiniteTimeSpan : AilingDelay, default))
            {
                await _stirrings.Reader.WaitToReadAsync(stop);
            }

            await Task.Delay(SettlingDelay, stop);
            _stirrings.Reader.TryRead(out _);
            pool = (await describe()).Status;
            if (Headline.Of(pool) != headline)
            {
                await manager.StatusAsync(headline = Headline.Of(pool));
            }
        }
    }

    private void NoticeFailedVolumes(PoolStatus pool)
    {
        var failed = pool.Volumes.Where(volume => volume.State == Health.Failed).ToList();
        foreach (var volume in failed.Where(volume => !_failedVolumes.Contains(volume.Name)))
        {
            tell(new Notice(EventKinds.VolumeFailed, LogLevel.Error, $"Volume {volume.Name} {Prose.Safety(volume)}.")
            {
                Volume = volume.Name,
            });
        }

        _failedVolumes = [.. failed.Select(volume => volume.Name)];
    }
}
