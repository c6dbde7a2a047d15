using System.Runtime.CompilerServices;
using Motley.Membership;
using Motley.Primitives;
using Motley.Rows;

namespace Motley.Commit;

/// <summary>Decides when the write cache is drained. All who ask while one drain is under way share the next.</summary>
internal sealed class Flusher
{
    private readonly Signal _roomChanged = new();
    private readonly CommitQueue _commits;
    private readonly WriteCache _cache;
    private readonly WriteStreamDetector _streams;
    private readonly PoolRunState _runState;
    private readonly Limits _limits;
    private readonly Committer _committer;
    private readonly Reclaimer _reclaimer;
    private readonly Func<ValueTask> _drain;
    private readonly Func<bool> _mayGoOn;
    private Task? _nextFlush;
    private bool _isDraining;

    public Flusher(PoolRunState runState, Limits limits, CommitQueue commits, WriteCache cache, WriteStreamDetector streams,
        Committer committer, Reclaimer reclaimer)
    {
        (_runState, _limits, _commits, _cache, _streams, _committer, _reclaimer) =
            (runState, limits, commits, cache, streams, committer, reclaimer);
        (_drain, _mayGoOn) = (DrainAsync, () => IsDrainDue && !commits.HasBacklog);
        cache.Sealed += _roomChanged.Raise;
        runState.Worsened += _roomChanged.Raise;
    }

    private bool IsDrainDue =>
        (_cache.IsFull || (_streams.IsFlowing && _cache.NewBlocks >= _limits.EagerBlocks && !_cache.HasStoreRows))
                && !_runState.IsSuspended;

    /// <summary>Makes every write so far durable, and frees the extents that trims have emptied.</summary>
    public Task FlushAsync() => _nextFlush is { IsCompleted: false } ? _nextFlush : _nextFlush = _commits.RunAndAnswerAsync(answer =>
    {
        _nextFlush = null;
        return _reclaimer.HasWork ? _reclaimer.DrainAndReclaimAsync() : _committer.DrainAsync(answer).AsTask();
    });

    public void DrainIfDue()
    {
        if (IsDrainDue && !_isDraining)
        {
            _commits.Start(_drain);
            _isDraining = true;
        }
    }

    /// <summary>Waits until the full cache may have room, or the pool may be suspended.</summary>
    public ValueTask WaitForRoomAsync()
    {
        DrainIfDue();
        return _roomChanged.NextAsync();
    }

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    private async ValueTask DrainAsync()
    {
        if (IsDrainDue)
        {
            await _committer.MakeRoomAsync(_mayGoOn);
        }

        _isDraining = false;
        DrainIfDue();
    }
}
