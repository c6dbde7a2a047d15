using System.Threading.Channels;
using Microsoft.Extensions.Logging;
using Motley.Cli.Control;
using Motley.Cli.Serving;
using Motley.Cli.Syntax;

namespace Motley.Cli.Watching;

/// <summary>
/// Takes and prunes each volume's snapshots by its <see cref="RetentionRule"/>. It keeps no time of its own, so a restart changes nothing.
/// It looks at the start of each minute, which touches no disk.
/// </summary>
internal sealed class SnapshotSchedule(ILogger log, TimeProvider clock)
{
    private readonly Dictionary<string, string> _lastFailures = [];

    public async Task RunAsync(Server server, CancellationToken stop)
    {
        var wakings = Channel.CreateBounded<bool>(capacity: 1);
        server.RetentionChanged += Wake;
        await using var timer = clock.CreateTimer(_ => Wake(), null, Timeout.InfiniteTimeSpan, Timeout.InfiniteTimeSpan);
        while (true)
        {
            await server.CarryOutAsync(new Round(this)).WaitAsync(stop);
            timer.Change(TimeSpan.FromSeconds(60 - clock.GetUtcNow().Second), Timeout.InfiniteTimeSpan);
            await wakings.Reader.ReadAsync(stop);
        }

        void Wake() => wakings.Writer.TryWrite(true);
    }

    /// <summary>Does all that is due now.</summary>
    public async Task ApplyAsync(Pool pool, IClients clients)
    {
        foreach (var volume in pool.Volumes.Where(volume => volume.Retention is not null && !pool.IsReadOnly))
        {
            try
            {
                // A new snapshot would abandon the part of a stream that has been received.
                if (!(await pool.GetStatusAsync()).InterruptedReceives.Contains(volume.Name))
                {
                    var rule = new RetentionRule(volume.Retention!);
                    await TakeAsync(pool, clients, volume, rule);
                    await PruneAsync(pool, volume, rule);
                }

                _lastFailures.Remove(volume.Name);
            }
            catch (MotleyException failure)
            {
                if (failure.Error != MotleyError.Busy && _lastFailures.GetValueOrDefault(volume.Name) != failure.Message)
                {
                    log.ScheduleNotKept(volume.Name, _lastFailures[volume.Name] = failure.Message);
                }
            }
        }
    }

    private static IEnumerable<Snapshot> Scheduled(Volume volume) => volume.Snapshots.Where(snapshot => snapshot.IsScheduled);

    private async Task TakeAsync(Pool pool, IClients clients, Volume volume, RetentionRule rule)
    {
        var now = clock.GetUtcNow();
        var name = RetentionRule.NameAt(now);
        var isIdle = !volume.HasChangedSinceSnapshot && volume.Snapshots is [.., { IsScheduled: true }];
        if (isIdle || !rule.IsDue(Scheduled(volume).Select(taken => taken.Time), now) || volume.Snapshots.Any(taken => taken.Name == name))
        {
            return;
        }

        var request = new CreateSnapshots([new SnapshotName(volume.Name, name)], IsScheduled: true);
        try
        {
            await request.ApplyToAsync(pool, clients);
        }
        catch (MotleyException)
        {
            // The pool may hold as many snapshots as it can, and expired ones must not keep it so.
            await PruneAsync(pool, volume, rule);
            throw;
        }

        foreach (var warning in request.Warnings())
        {
            log.NotFrozen(warning);
        }
    }

    private async Task PruneAsync(Pool pool, Volume volume, RetentionRule rule)
    {
        foreach (var expired in rule.Expired(Scheduled(volume), snapshot => snapshot.Time, clock.GetUtcNow()))
        {
            if (!expired.IsInUse)
            {
                await pool.DeleteSnapshotAsync(volume.Name, expired.Name);
            }
        }
    }

    /// <summary>A request, so that no command comes between looking and acting.</summary>
    private sealed record Round(SnapshotSchedule Schedule) : ControlRequest
    {
        public override Task ApplyToAsync(Pool pool, IClients clients) => Schedule.ApplyAsync(pool, clients);
    }
}
