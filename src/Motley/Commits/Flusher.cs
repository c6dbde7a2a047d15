using System.Runtime.CompilerServices;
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
    private readonly Streams _streams;
    private readonly Store _store;
    private readonly Committer _committer;
    private readonly Reclaimer _reclaimer;
    private readonly Func<ValueTask> _drain;
    private readonly Func<bool> _mayGoOn;
    private Task? _nextFlush;
    private bool _isDraining;

    public Flusher(Store store, JobQueue jobs, WriteCache cache, Streams streams, Committer committer, Reclaimer reclaimer)
    {
        (_store, _jobs, _cache, _streams, _committer, _reclaimer) = (store, jobs, cache, streams, committer, reclaimer);
        (_drain, _mayGoOn) = (DrainAsync, () => IsDrainDue && !jobs.HasBacklog);
        cache.Sealed += _roomChanged.Raise;
        store.Vitals.Worsened += _roomChanged.Raise;
    }

    private bool IsDrainDue =>
        (_cache.IsFull || (_streams.IsFlowing && _cache.NewBlocks >= _store.Limits.EagerBlocks)) && !_store.Vitals.IsObstructed;

    /// <summary>Makes every write so far durable, and frees the extents that trims have emptied.</summary>
    public Task FlushAsync() => _nextFlush is { IsCompleted: false } ? _nextFlush : _nextFlush = _jobs.RunAsync(() =>
    {
        _nextFlush = null;
        return _reclaimer.DrainAndReclaimAsync();
    });

    public void DrainIfDue()
    {
        if (IsDrainDue && !_isDraining)
        {
            _jobs.Start(_drain);
            _isDraining = true;
        }
    }

    /// <summary>Waits until the full cache may have room, or the pool may be obstructed.</summary>
    public ValueTask WaitForRoomAsync()
    {
        DrainIfDue();
        return _roomChanged.NextAsync();
    }

    [AsyncMethodBuilder(typeof(Pooled))]
    private async ValueTask DrainAsync()
    {
        await (IsDrainDue ? _committer.MakeRoomAsync(_mayGoOn) : default);
        _isDraining = false;
        DrainIfDue();
    }
}
