using Motley.Logs;
using Motley.Runtime;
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
    private readonly Alarm _alarm;
    private Task _round = Task.CompletedTask;
    private int _loggedRows;
    private bool _isAwake;
    private bool _hasNews;

    public Upkeep(Store store, JobQueue jobs, Log log, Reclaimer reclaimer, Checkpointer checkpointer)
    {
        (_store, _jobs, _log, _reclaimer, _checkpointer) = (store, jobs, log, reclaimer, checkpointer);
        _alarm = new Alarm(store.Vitals.Clock, Tick);
        store.Vitals.Logger.Recorded += Wake;
    }

    public void Wake()
    {
        _hasNews = true;
        SetAwake(true);
    }

    public void Stop() => _alarm.Stop();

    private void SetAwake(bool isAwake)
    {
        if (_isAwake != isAwake)
        {
            _isAwake = isAwake;
            _alarm.Repeat(isAwake ? _store.Limits.UpkeepPeriod : Timeout.InfiniteTimeSpan);
        }
    }

    private void Tick()
    {
        if (_store.Vitals.HaltReason is not null)
        {
            Stop();
        }
        else if (_round.IsCompleted)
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

        if (_store.DirectoryWriter.HasNews)
        {
            await _store.DirectoryWriter.CommitAsync();
        }

        _loggedRows = _log.Rows;
        SetAwake(_hasNews || _log.Rows > 0);
    }
}
