using Motley.DataPath;
using Motley.Runtime;
using Motley.Volumes;

namespace Motley.Commits;

/// <summary>Decides when the write cache is drained. All who ask while one drain is under way share the next.</summary>
internal sealed class Flusher
{
    private readonly Signal _roomChanged = new();
    private readonly JobQueue _jobs;
    private readonly WriteCache _cache;
    private readonly Committer _committer;
    private readonly Reclaimer _reclaimer;
    private Task? _nextFlush;
    private Task? _nextDrain;

    public Flusher(Store store, JobQueue jobs, WriteCache cache, Committer committer, Reclaimer reclaimer)
    {
        (_jobs, _cache, _committer, _reclaimer) = (jobs, cache, committer, reclaimer);
        cache.Sealed += _roomChanged.Raise;
        store.Vitals.Worsened += _roomChanged.Raise;
    }

    /// <summary>Makes every write so far durable, and frees the extents that trims have emptied.</summary>
    public Task FlushAsync() => _nextFlush is { IsCompleted: false } ? _nextFlush : _nextFlush = _jobs.RunAsync(() =>
    {
        _nextFlush = null;
        return _reclaimer.DrainAndReclaimAsync();
    });

    public void DrainIfFull()
    {
        if (_cache.IsFull && _nextDrain is not { IsCompleted: false })
        {
            _nextDrain = _jobs.RunAsync(() =>
            {
                _nextDrain = null;
                return _cache.IsFull ? _committer.DrainAsync(keepUnfinishedStripe: true) : Task.CompletedTask;
            });
        }
    }

    /// <summary>Waits until the full cache may have room, or the pool may be obstructed.</summary>
    public Task WaitForRoomAsync()
    {
        DrainIfFull();
        return _roomChanged.WaitAsync();
    }
}
