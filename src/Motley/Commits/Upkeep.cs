using Motley.Logs;
using Motley.Volumes;

namespace Motley.Commits;

/// <summary>
/// Every few seconds, stores what nobody has flushed. Once the pool is quiet it empties the log, and then sleeps until the next
/// request, so that the disks can too.
/// </summary>
internal sealed class Upkeep
{
    private readonly Store _store;
    private readonly JobQueue _jobs;
    private readonly Log _log;
    private readonly Reclaimer _reclaimer;
    private readonly Checkpointer _checkpointer;
    private readonly ITimer _timer;
    private Task _round = Task.CompletedTask;
    private int _loggedRows;
    private bool _isAwake;
    private bool _hasNews;

    public Upkeep(Store store, JobQueue jobs, Log log, Reclaimer reclaimer, Checkpointer checkpointer)
    {
        (_store, _jobs, _log, _reclaimer, _checkpointer) = (store, jobs, log, reclaimer, checkpointer);
        var (strand, never) = (SynchronizationContext.Current!, Timeout.InfiniteTimeSpan);
        _timer = store.Vitals.Clock.CreateTimer(_ => strand.Post(_ => Tick(), null), null, never, never);
    }

    public void Wake()
    {
        _hasNews = true;
        SetAwake(true);
    }

    public void Stop() => _timer.Dispose();

    private void SetAwake(bool isAwake)
    {
        if (_isAwake != isAwake)
        {
            var period = isAwake ? _store.Limits.UpkeepPeriod : Timeout.InfiniteTimeSpan;
            _isAwake = isAwake;
            _timer.Change(period, period);
        }
    }

    private void Tick()
    {
        if (_round.IsCompleted)
        {
            _round = _store.Vitals.RunInBackgroundAsync(() => _jobs.RunAsync(RunAsync));
        }
    }

    private async Task RunAsync()
    {
        _hasNews = false;
        await _reclaimer.DrainAndReclaimAsync();
        if (_log.Rows == _loggedRows)
        {
            await _checkpointer.RunIfAnythingIsLoggedAsync();
        }

        if (_store.DirectoryWriter.HasUncommittedErrors)
        {
            await _store.DirectoryWriter.CommitAsync();
        }

        _loggedRows = _log.Rows;
        SetAwake(_hasNews || _log.Rows > 0);
    }
}
