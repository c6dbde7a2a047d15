using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Snapshots.Indexing;

/// <summary>
/// One volume's <see cref="IndexRecord"/>s, sorted by block and then by epoch, so that any snapshot finds a block in one lookup.
/// <code>
///   unlogged   marks that must wait until their writes are durable     in memory
///   active     the log's current generation                            in memory, and in the log
///   frozen     the generation before, until it has been merged         the same
///   tree       all the older ones                                      in leaves, through the cache
/// </code>
/// </summary>
internal sealed class SnapshotIndex
{
    /// <summary>A page of the log or a full leaf has at least this many records.</summary>
    private const int FewestInAPage = 100;

    /// <summary>The most leaves, or runs in memory, that one question about a long range looks at.</summary>
    private const int WindowLeaves = 32;

    private readonly IndexLog _log;
    private readonly Func<int> _mostActive;
    private readonly AsyncSemaphore _marking = new(1);
    private readonly int _logPages;
    private RecordSet _active = new();
    private RecordSet _unlogged = new();
    private RecordSet _logging = new();

    private SnapshotIndex(StoreIo io, LeafCache cache, IndexTree tree, IndexLog log, List<IndexRecord> logged, Func<int> mostActive)
    {
        (Io, Cache, Tree, _log, _mostActive) = (io, cache, tree, log, mostActive);
        (Versions, _logPages) = (io.Volume.Owner!.Versions, io.Volume.Owner.Versions.Index!.LogPages);
        var used = tree.Slots.Clone();
        logged.ForEach(_active.Add);
        foreach (var slot in logged.Where(record => record.HasBytes).Select(record => record.Slot).Concat(tree.DirectorySlots)
            .Concat(Enumerable.Range(0, 2 * _logPages).Select(page => (long)page)))
        {
            used.Set(slot, true);
        }

        Slots = new SlotAllocator(io, used, 2 * _logPages);
    }

    public StoreIo Io { get; }

    public LeafCache Cache { get; }

    public VolumeVersions Versions { get; }

    public SlotAllocator Slots { get; }

    public IndexTree Tree { get; private set; }

    public RecordSet? Frozen { get; private set; }

    public long Generation => _log.Generation;

    /// <summary>The volume must not change before what was replayed has been merged.</summary>
    public bool IsTorn { get; private set; }

    /// <summary>Shared from a lookup until its slots have been read. Held alone while slots are released.</summary>
    public AsyncRwLock Lock { get; } = new();

    /// <summary>Is held by whoever makes the next tree.</summary>
    public AsyncSemaphore Rewriting { get; } = new(1);

    /// <summary>Merges <see cref="Frozen"/> into the tree.</summary>
    public Func<Task> MergeAsync { get; set; } = () => Task.CompletedTask;

    public int UnloggedMarks => _unlogged.Count + _logging.Count;

    /// <summary>The free slots that a merge may need. They also let snapshots be deleted in a full pool.</summary>
    public long ReservedSlots => Math.Min(_logPages * 1024L, 2L * Tree.Leaves.Length) + (2L * _logPages * 1024 / FewestInAPage / 4) + 8
        + (2 * IndexTree.MostDirectoryPages(Tree.Leaves.Length, Slots.Slots));

    /// <param name="io">The store's.</param>
    /// <param name="cache">The pool's.</param>
    /// <param name="mostActive">How many records it may keep in memory before it merges them.</param>
    public static async Task<SnapshotIndex> LoadAsync(StoreIo io, LeafCache cache, Func<int> mostActive)
    {
        var start = io.Volume.Owner!.Versions.Index!;
        var (tree, log) = (await IndexTree.ReadAsync(io, start.Root), new IndexLog(io, start.LogPages, start.Generation));
        var (logged, isTorn) = await log.ReplayAsync();
        io.Volume.ThrowIfDropped();
        var index = new SnapshotIndex(io, cache, tree, log, logged, mostActive);

        // With too few disks, recovery has not had the last word on the last batch.
        index.IsTorn = isTorn || io.Volume.Margin < 0;
        if (index.IsTorn)
        {
            index.Freeze();
        }

        return index;
    }

    /// <summary>Where a question about a range should stop, to take a bounded time.</summary>
    public long WindowEnd(long first, long end)
    {
        var leaf = Tree.LeafOf(first, long.MaxValue - 1) + WindowLeaves;
        end = Math.Min(end, leaf < Tree.Leaves.Length ? Tree.Leaves[leaf].First.Block : end);
        return Math.Min(end, Math.Min(_active.BlockAfter(first, WindowLeaves), Frozen?.BlockAfter(first, WindowLeaves) ?? end));
    }

    /// <summary>The caller shares <see cref="Lock"/>.</summary>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder<>))]
    public async ValueTask<List<IndexRecord>> FindLockedAsync(IndexQuery query)
    {
        List<IndexRecord> found = [];
        var leaf = Tree.NextLeafFor(query, Tree.LeafOf(query.First, query.FirstEpoch), matchedBlock: -1);
        for (; leaf >= 0; leaf = Tree.NextLeafFor(query, leaf + 1, found is [.., var last] ? last.Block : -1))
        {
            query.Collect(await Cache.GetAsync(Io, Tree.Leaves[leaf].Slot), found);
        }

        found = WithMatchesOf(_active, query, WithMatchesOf(Frozen, query, found));
        return query.WantsMarks ? WithMatchesOf(_unlogged, query, WithMatchesOf(_logging, query, found)) : found;
    }

    [AsyncMethodBuilder(typeof(PooledTaskBuilder<>))]
    public async ValueTask<List<IndexRecord>> FindAsync(IndexQuery query)
    {
        using var held = await Lock.EnterSharedAsync();
        return await FindLockedAsync(query);
    }

    /// <summary>
    /// Adds records, which will be durable before any later write to the volume is. Those that are added leave the list, even if it throws.
    /// </summary>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    public async ValueTask AppendAsync(List<LoggedRecord> records)
    {
        while (records.Count > 0)
        {
            if (IsTorn || _log.IsFull || _active.Count >= _mostActive())
            {
                await MakeRoomInLogAsync();
            }
            else if (Io.Admit(_log.NextSlot) is { } wait)
            {
                await wait;
            }
            else
            {
                var count = _log.Put(CollectionsMarshal.AsSpan(records));
                for (var index = 0; index < count; index++)
                {
                    _active.Add(records[index].Record);
                }

                records.RemoveRange(0, count);
            }
        }
    }

    /// <summary>Adds a mark that must not be durable before the write that it tells of.</summary>
    public void MarkLater(long block, long epoch) => _unlogged.Add(new IndexRecord(block, epoch, IndexRecord.Mark));

    /// <summary>Makes durable the volume's writes, by a function, and then their marks.</summary>
    public async Task FlushMarksAsync(Func<Task> flushVolume)
    {
        using var turn = await _marking.EnterAsync();
        (_logging, _unlogged) = (_unlogged, new RecordSet());
        try
        {
            await flushVolume();
            await AppendAsync([.. _logging.All.Select(record => new LoggedRecord(record))]);
            await Io.FlushAsync();
        }
        catch (MotleyException)
        {
            _logging.All.ToList().ForEach(_unlogged.Add);
            throw;
        }
        finally
        {
            _logging = new RecordSet();
        }
    }

    /// <summary>Comes before closing, when nothing is added any more.</summary>
    public async Task ConfirmAsync()
    {
        if (Frozen is null && _log.Records > _log.ConfirmedRecords)
        {
            await Io.FlushAsync();
            _log.Confirm(_log.Records);
            if (!_log.IsFull && Io.Admit(_log.NextSlot) is null)
            {
                _log.Put([]);
            }
        }
    }

    /// <summary>Puts all that has been logged so far in the tree.</summary>
    public async Task MergeAllAsync()
    {
        await MergeAsync();
        if (Frozen is null && _active.Count > 0)
        {
            Freeze();
        }

        await MergeAsync();
    }

    /// <summary>The records of a long range, for a scan. The caller holds <see cref="Rewriting"/>, so the tree stays as it is.</summary>
    public IndexRecord[] RecordsInMemory()
    {
        var all = new RecordSet();
        (Frozen?.All ?? []).Concat(_active.All).ToList().ForEach(all.Add);
        return [.. all.All];
    }

    /// <summary>The metadata now names another tree. The caller holds <see cref="Lock"/> alone.</summary>
    public void Adopt(IndexTree tree, bool hasFrozen) =>
        (Tree, Frozen, IsTorn) = hasFrozen ? (tree, null, false) : (tree, Frozen, IsTorn);

    /// <summary>Joins two lists of first matches.</summary>
    private static List<IndexRecord> WithMatchesOf(RecordSet? set, IndexQuery query, List<IndexRecord> found)
    {
        if (set is not { Count: > 0 })
        {
            return found;
        }

        var more = found is [] ? found : [];
        set.Collect(query, more);
        return more == found || more is [] ? found
            : [.. found.Concat(more).OrderBy(record => (record.Block, record.Epoch)).DistinctBy(record => record.Block)];
    }

    private async Task MakeRoomInLogAsync()
    {
        if (Frozen is not null)
        {
            await MergeAsync();
            return;
        }

        Freeze();

        // If it fails, whoever next needs the room tries again, and is told why.
        _ = MergeAsync();
    }

    private void Freeze()
    {
        (Frozen, _active) = (_active, new RecordSet());
        _log.StartGeneration(skipsOne: IsTorn);
    }
}
