using System.Runtime.CompilerServices;
using Motley.Commit;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;
using Motley.Snapshots.Indexing;

namespace Motley.Snapshots;

/// <summary>Opens each volume's index when it is first needed, and keeps room in its store.</summary>
internal sealed class SnapshotIndexes(Store store, CommitQueue commits, Limits limits, Func<VolumeEntry, StoreIo> newIo)
{
    private readonly Dictionary<VolumeEntry, Task<SnapshotIndex>> _byStore = [];
    private readonly LeafCache _cache = new(limits.IndexCacheRecords);

    /// <summary>How many of a volume's writes wait in the journal. They have been promised the room for their old blocks.</summary>
    public Func<VolumeEntry, int> CountJournaled { get; set; } = _ => 0;

    public IEnumerable<SnapshotIndex> Open => _byStore.Where(pair => !pair.Key.IsDropped && pair.Value.IsCompletedSuccessfully)
        .Select(pair => pair.Value.Result);

    public SnapshotIndex? Find(VolumeEntry volume) =>
        volume.Versions.Store is { } hidden && _byStore.GetValueOrDefault(hidden) is { IsCompletedSuccessfully: true } task ? task.Result
            : null;

    /// <summary>The volume must have a store. What has failed is tried again.</summary>
    public Task<SnapshotIndex> GetAsync(VolumeEntry volume)
    {
        var hidden = volume.Versions.Store!;
        if (_byStore.GetValueOrDefault(hidden) is not { IsFaulted: false } task)
        {
            _byStore.Keys.Where(other => other.IsDropped).ToList().ForEach(other => _byStore.Remove(other));
            _byStore[hidden] = task = LoadAsync(hidden);
        }

        return task;
    }

    /// <summary>The same for one who is about to change the volume.</summary>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder<>))]
    public async ValueTask<SnapshotIndex> GetForChangeAsync(VolumeEntry volume)
    {
        var index = await GetAsync(volume);
        if (index.IsTorn)
        {
            await index.MergeAsync();
        }

        return index;
    }

    public IndexRewriter RewriterOf(SnapshotIndex index) => new(index, store, commits);

    /// <summary>The slots that have to stay free: the index's reserve, and what the journal has been promised.</summary>
    public long KeptFree(SnapshotIndex index) => index.ReservedSlots + Promised(index, CountJournaled(index.Io.Volume.Owner!));

    /// <summary>Returns null if the journal may take another write of a volume, or else what to wait for before asking again.</summary>
    public ValueTask? WaitForPromise(VolumeEntry volume)
    {
        return volume.Versions.Store is null || (Find(volume) is { IsTorn: false } found && found.Slots.Free >= Needed(found))
            ? null
            : new ValueTask(GrowAsync());

        long Needed(SnapshotIndex index) => index.ReservedSlots + Promised(index, CountJournaled(volume) + 1);

        async Task GrowAsync()
        {
            using var held = await volume.Ranges.EnterAsync(0, 1, isShared: true);
            if (volume.Versions.Store is not null && await GetForChangeAsync(volume) is var index)
            {
                await index.Slots.GrowAsync(Needed(index));
            }
        }
    }

    /// <summary>A write during a rollback may have two old blocks to keep, and records need leaves.</summary>
    private static long Promised(SnapshotIndex index, int writes) =>
        writes == 0 ? 0 : ((long)writes * (index.Versions.Rollback is null ? 1 : 2)) + (writes / 32) + 4;

    private async Task<SnapshotIndex> LoadAsync(VolumeEntry hidden)
    {
        var index = await SnapshotIndex.LoadAsync(newIo(hidden), _cache, () => 1 + (limits.IndexRecords / Math.Max(1, _byStore.Count)));
        index.MergeAsync = async () =>
        {
            try
            {
                await RewriterOf(index).MergeAsync();
            }
            catch (Exception bug) when (bug is not MotleyException)
            {
                store.RunState.HaltOnBug(bug);
                throw;
            }
        };
        return index;
    }
}
