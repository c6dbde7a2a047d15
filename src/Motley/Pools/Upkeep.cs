using Motley.Commits;
using Motley.Logs;
using Motley.Volumes;

namespace Motley.Pools;

/// <summary>
/// Every few seconds, stores what nobody has flushed. Once the pool is quiet it empties the log, and then leaves the disks alone.
/// </summary>
internal sealed class Upkeep(Store store, JobQueue jobs, Log log, Reclaimer reclaimer, Checkpointer checkpointer, TimeProvider clock)
{
    private ITimer? _timer;
    private Task _round = Task.CompletedTask;
    private int _loggedRows;

    public void Start()
    {
        var strand = SynchronizationContext.Current!;
        _timer = clock.CreateTimer(_ => strand.Post(_ => Tick(), null), null, store.Limits.UpkeepPeriod, store.Limits.UpkeepPeriod);
    }

    public void Stop() => _timer?.Dispose();

    private void Tick()
    {
        if (_round.IsCompleted)
        {
            _round = store.Vitals.RunInBackgroundAsync(() => jobs.RunAsync(RunAsync));
        }
    }

    private async Task RunAsync()
    {
        await reclaimer.DrainAndReclaimAsync();
        if (log.Rows == _loggedRows)
        {
            await checkpointer.RunIfAnythingIsLoggedAsync();
        }

        if (store.DirectoryWriter.HasUncommittedErrors)
        {
            await store.DirectoryWriter.CommitAsync();
        }

        _loggedRows = log.Rows;
    }
}
