using Motley.Commit;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;
using Motley.Snapshots;
using Motley.Snapshots.Indexing;

namespace Motley.Jobs.Upkeep;

/// <summary>
/// Does in the background what deletions and rollbacks have left for later. All of that follows from the metadata, so it goes on after a
/// crash. It runs beside the job scheduler, since a write may be waiting for the room.
/// </summary>
internal sealed class SnapshotUpkeep
{
    private static readonly TimeSpan RetryAfter = TimeSpan.FromMinutes(1);

    private readonly Store _store;
    private readonly CommitQueue _commits;
    private readonly SnapshotIndexes _indexes;
    private readonly CopyBeforeWrite _writer;
    private readonly SnapshotPruner _pruner;
    private readonly RollbackCopier _copier;
    private readonly ExecutorTimer _retryTimer;
    private readonly AsyncSemaphore _collecting = new(1);
    private readonly AsyncSemaphore _freeing = new(1);
    private readonly Dictionary<VolumeEntry, MotleyException> _obstacles = [];
    private readonly HashSet<VolumeEntry> _toldOf = [];
    private bool _hasStarted;
    private long _freeings;

    public SnapshotUpkeep(
        Store store, CommitQueue commits, SnapshotIndexes indexes, CopyBeforeWrite writer, SnapshotPruner pruner, RollbackCopier copier)
    {
        (_store, _commits, _indexes, _writer, _pruner, _copier) = (store, commits, indexes, writer, pruner, copier);
        _retryTimer = new ExecutorTimer(store.RunState.Clock, Retry);
        store.RunState.Recovered += Wake;
    }

    /// <summary>Raised when the list of volumes or snapshots may have changed.</summary>
    public event Action? Changed;

    /// <summary>Undoes what a volume has received of a stream that will not go on.</summary>
    public Func<VolumeEntry, Task> AbandonAsync { get; set; } = _ => Task.CompletedTask;

    public Task Running { get; private set; } = Task.CompletedTask;

    private PoolMetadata Metadata => _store.Metadata;

    /// <summary>A pool that is open for one command does only the work that the command brings.</summary>
    public void Start(bool isStaying)
    {
        _hasStarted = isStaying;
        Wake();
    }

    public void Wake()
    {
        if (_hasStarted && Running.IsCompleted && !_store.RunState.IsReadOnly && (_pruner.HasWork || NextChore() is not null))
        {
            Running = _store.RunState.RunInBackgroundAsync(WorkAsync);
        }
    }

    /// <summary>Starts whatever is due, even if it has failed before.</summary>
    public void Retry()
    {
        _hasStarted = true;
        _obstacles.Clear();
        Wake();
    }

    /// <summary>Follows a change to the snapshots, which is durable already.</summary>
    public async Task DropUnneededAsync()
    {
        await _store.RunState.RunInBackgroundAsync(_pruner.DropUnneededAsync);
        Changed?.Invoke();
        Retry();
    }

    /// <summary>Waits for the end of a volume's rollback, or throws.</summary>
    public async Task FinishRollbackAsync(VolumeEntry volume)
    {
        for (Retry(); volume is { IsDropped: false, Versions: { Rollback: not null, Receipt: null } }; Wake())
        {
            _store.RunState.ThrowIfSuspended();
            if (_obstacles.TryGetValue(volume, out var obstacle))
            {
                throw obstacle.Copy();
            }

            await Running;
        }
    }

    /// <summary>
    /// Frees what deleted snapshots have left, or else deletes the oldest scheduled one. Returns false if there is neither.
    /// </summary>
    public async Task<bool> TryFreeRoomAsync(VolumeEntry writer)
    {
        var freeings = _freeings;
        using var turn = await _freeing.EnterAsync();
        if (_freeings != freeings || (!_pruner.HasWork && !Metadata.Volumes.Values.Any(HasGarbage) && !await TryDropScheduledAsync(writer)))
        {
            return _freeings != freeings;
        }

        await _pruner.DropUnneededAsync();
        foreach (var volume in Metadata.Volumes.Values.Where(HasGarbage).ToList())
        {
            await TryAsync(volume, () => CollectAsync(volume));
        }

        _freeings++;
        Changed?.Invoke();
        return true;
    }

    /// <summary>Comes before the pool stops taking writes.</summary>
    public Task CloseAsync() => _writer.CloseAsync();

    /// <summary>Runs last on the commit queue.</summary>
    public async Task StopAsync()
    {
        _retryTimer.Stop();
        await Running;
        foreach (var index in _indexes.Open.ToList())
        {
            (await index.Rewriting.EnterAsync()).Dispose();
        }
    }

    private bool HasGarbage(VolumeEntry volume) => !_obstacles.ContainsKey(volume) && volume.Versions.Index?.HasGarbage == true;

    /// <summary>That is no hope for a write that lacks room: it may be what took them, and would only take them again.</summary>
    private bool HasSpareExtents(VolumeEntry volume) =>
        _indexes.Find(volume) is { } index && index.Slots.HasSpareExtent(KeptFree(index));

    /// <summary>Half an extent more than is needed keeps a busy store from taking and giving back the same one.</summary>
    private long KeptFree(SnapshotIndex index) => _indexes.KeptFree(index) + (index.Io.ExtentBlocks / 2);

    private (VolumeEntry Volume, Func<Task> Work)? NextChore()
    {
        foreach (var volume in Metadata.Volumes.Values.Where(volume => !_obstacles.ContainsKey(volume))
            .OrderBy(volume => volume.Versions.Rollback is not null))
        {
            Func<Task>? work = volume.Versions switch
            {
                { Receipt.IsResumable: false, IsReceiving: false } => () => AbandonAsync(volume),
                _ when HasGarbage(volume) || HasSpareExtents(volume) => () => CollectAsync(volume),
                { Rollback: { } rollback, Receipt: null } => () => _copier.StepAsync(volume, rollback),
                _ => null,
            };
            if (work is not null)
            {
                return (volume, work);
            }
        }

        return null;
    }

    private async Task WorkAsync()
    {
        do
        {
            await Task.Yield();
            await _store.RunState.WaitUntilResumedAsync();
            await _pruner.DropUnneededAsync();
            if (NextChore() is var (volume, work))
            {
                await TryAsync(volume, work);
            }
        }
        while (_pruner.HasWork || NextChore() is not null);
    }

    private async Task TryAsync(VolumeEntry volume, Func<Task> work)
    {
        var hidden = volume.Versions.Store;
        try
        {
            await work();
            _toldOf.Remove(volume);
        }
        catch (MotleyException failure) when (!_store.RunState.IsClosing)
        {
            if (!volume.IsDropped && hidden?.IsDropped != true)
            {
                _obstacles[volume] = failure;
                _retryTimer.Set(RetryAfter);
                if (!_store.RunState.IsSuspended && _toldOf.Add(volume))
                {
                    _store.RunState.Logger.SnapshotWorkStuck(volume.Name, failure.Message);
                }
            }
        }
    }

    private async Task CollectAsync(VolumeEntry volume)
    {
        using var turn = await _collecting.EnterAsync();
        if (volume.IsDropped || volume.Versions.Index is not { } start)
        {
            return;
        }

        var (drops, index) = (volume.Versions.Drops, await _indexes.GetAsync(volume));
        await (start.HasGarbage
            ? _indexes.RewriterOf(index).CollectGarbageAsync(() => _indexes.KeptFree(index))
            : index.Slots.ShrinkAsync(() => KeptFree(index)));
        await index.Io.FlushAsync();
        await _commits.RunAsync(() =>
        {
            if (!volume.IsDropped && volume.Versions is { Index: { HasGarbage: true } now } && start.HasGarbage
                && volume.Versions.Drops == drops)
            {
                Metadata.Apply(now with { HasGarbage = false });
            }

            return _store.MetadataWriter.SettleAsync();
        });
    }

    /// <summary>Other volumes' snapshots are spared if they take no room.</summary>
    private async Task<bool> TryDropScheduledAsync(VolumeEntry writer)
    {
        SnapshotEntry? oldest = null;
        await _commits.RunAsync(() =>
        {
            oldest = Metadata.Volumes.Values.Where(volume => volume == writer || volume.Versions.Store?.MappedExtents > 0)
                .SelectMany(volume => volume.Versions.Visible).Where(snapshot => snapshot.Facts.IsScheduled).OrderBy(snapshot =>
                    snapshot.Id)
                .FirstOrDefault(snapshot => !Metadata.IsReadFrom(snapshot));
            if (oldest is not null)
            {
                _store.RunState.Logger.SnapshotDropped($"{oldest}");
                SnapshotPruner.DropOrHide(Metadata, oldest);
            }

            return _store.MetadataWriter.SettleAsync();
        });
        return oldest is not null;
    }
}
