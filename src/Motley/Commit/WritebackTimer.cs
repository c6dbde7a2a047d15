using Motley.Log;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;

namespace Motley.Commit;

/// <summary>
/// Every few seconds, stores what nobody has flushed. Once the pool is quiet it empties the log, and then sleeps until the next
/// request, so that the disks can too.
/// </summary>
internal sealed class WritebackTimer
{
    /// <summary>A stream is interrupted only every so many periods, since that costs each disk several flushes.</summary>
    public const int StreamPeriods = 6;

    private readonly MetadataWriter _metadataWriter;
    private readonly WriteStreamDetector _streams;
    private readonly PoolRunState _runState;
    private readonly Limits _limits;
    private readonly CommitQueue _commits;
    private readonly WriteAheadLog _log;
    private readonly Reclaimer _reclaimer;
    private readonly Checkpointer _checkpointer;
    private readonly ExecutorTimer _timer;
    private Task _round = Task.CompletedTask;
    private int _loggedRows;
    private int _ticks;
    private bool _isAwake;
    private bool _hasNews;

    public WritebackTimer(MetadataWriter metadataWriter, PoolRunState runState, Limits limits, CommitQueue commits, WriteAheadLog log,
        Reclaimer reclaimer, Checkpointer checkpointer, WriteStreamDetector streams)
    {
        (_metadataWriter, _runState, _limits, _commits, _log, _reclaimer, _checkpointer) =
            (metadataWriter, runState, limits, commits, log, reclaimer, checkpointer);
        (_streams, _timer) = (streams, new ExecutorTimer(runState.Clock, Tick));
        runState.Logger.Recorded += Wake;
    }

    public void Wake()
    {
        _hasNews = true;
        SetAwake(true);
    }

    public void Stop() => _timer.Stop();

    private void SetAwake(bool isAwake)
    {
        if (_isAwake != isAwake)
        {
            _isAwake = isAwake;
            _timer.Repeat(isAwake ? _limits.WritebackPeriod : Timeout.InfiniteTimeSpan);
        }
    }

    private void Tick()
    {
        if (_runState.HaltReason is not null)
        {
            Stop();
        }
        else if (_hasNews && _streams.IsFlowing && ++_ticks % StreamPeriods > 0)
        {
            _hasNews = false;
        }
        else if (_round.IsCompleted)
        {
            _round = _runState.RunInBackgroundAsync(() => _commits.RunAsync(RunAsync));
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

        if (_metadataWriter.HasNews)
        {
            await _metadataWriter.CommitAsync();
        }

        _loggedRows = _log.Rows;
        SetAwake(_hasNews || _log.Rows > 0);
    }
}
