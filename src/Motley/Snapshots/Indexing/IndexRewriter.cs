using Motley.Commit;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;

namespace Motley.Snapshots.Indexing;

/// <summary>All that goes through an index's leaves in order: merging the log into them, dropping garbage, and counting.</summary>
internal sealed class IndexRewriter(SnapshotIndex index, Store store, CommitQueue commits)
{
    private const int ReadsAtOnce = 32;

    /// <summary>A sweep commits after it has taken this many slots.</summary>
    private const int MostSlotsInAStep = 16384;

    private SlotAllocator Slots => index.Slots;

    public async Task MergeAsync()
    {
        using var turn = await index.Rewriting.EnterAsync();
        if (index.Frozen is not { } frozen)
        {
            return;
        }

        var coverage = new Coverage(index.Versions);
        await RewriteAsync(isMerge: true, rewrite => WalkAsync([.. frozen.All], readsAll: false, async (leaf, records) =>
        {
            if (records is null)
            {
                await rewrite.KeepAsync(leaf!.Value);
                return;
            }

            DropLeaf(rewrite, leaf);
            await rewrite.AddAsync(Sift(rewrite, coverage, records));
        }));
    }

    /// <summary>
    /// Frees the records that no snapshot reads, and then moves blocks out of sparse extents. It needs no room in the pool.
    /// </summary>
    /// <param name="keptFree">The slots that must stay free.</param>
    public async Task CollectGarbageAsync(Func<long> keptFree)
    {
        try
        {
            await index.MergeAllAsync();
        }
        catch (MotleyException failure) when (failure.Error == MotleyError.NoSpace && !index.IsTorn)
        {
            await SweepAsync(keptFree);
            await index.MergeAllAsync();
        }

        await SweepAsync(keptFree);
        await Slots.ShrinkAsync(keptFree);
        try
        {
            if (Slots.TryBeginEvacuation(keptFree() + index.Tree.Leaves.Length))
            {
                await index.MergeAllAsync();
                await SweepAsync(keptFree);
            }
        }
        finally
        {
            Slots.EndEvacuation();
        }

        await Slots.ShrinkAsync(keptFree);
    }

    /// <summary>How many blocks of the store each snapshot alone reads.</summary>
    public async Task<Dictionary<SnapshotEntry, long>> CountUniqueBlocksAsync()
    {
        using var turn = await index.Rewriting.EnterAsync();
        var (coverage, counts) = (new Coverage(index.Versions), new Dictionary<SnapshotEntry, long>());
        await WalkAsync(index.RecordsInMemory(), readsAll: true, (_, records) =>
        {
            foreach (var record in records!.Where(record => !record.IsMark))
            {
                if (coverage.ReadersOf(record) is var (first, end) && end == first + 1 && record.HasBytes)
                {
                    counts[index.Versions.Snapshots[first]] = counts.GetValueOrDefault(index.Versions.Snapshots[first]) + 1;
                }
            }

            return ValueTask.CompletedTask;
        });
        return counts;
    }

    private static void DropLeaf(TreeRewrite rewrite, Leaf? leaf)
    {
        if (leaf is { Slot: var slot })
        {
            rewrite.Drop(slot);
        }
    }

    private static List<IndexRecord> Sift(TreeRewrite rewrite, Coverage coverage, IndexRecord[] records)
    {
        List<IndexRecord> kept = new(records.Length);
        foreach (var record in records)
        {
            if (!coverage.IsGarbage(record))
            {
                kept.Add(record);
            }
            else if (record.HasBytes)
            {
                rewrite.Drop(record.Slot);
            }
        }

        return kept;
    }

    /// <summary>Only marks can be in both.</summary>
    private static IndexRecord[] Join(ReadOnlySpan<IndexRecord> stored, ReadOnlySpan<IndexRecord> added)
    {
        List<IndexRecord> all = new(stored.Length + added.Length);
        foreach (var record in added)
        {
            var before = IndexRecord.Search(stored, record.Block, record.Epoch);
            all.AddRange(stored[..before]);
            stored = stored[before..];
            if (stored.IsEmpty || record.IsBefore(stored[0]))
            {
                all.Add(record);
            }
        }

        return [.. all, .. stored];
    }

    /// <summary>
    /// Visits each leaf with its records and the added ones that belong in it, or with null if it has none and is not read.
    /// </summary>
    private async Task WalkAsync(IndexRecord[] added, bool readsAll, Func<Leaf?, IndexRecord[]?, ValueTask> visit)
    {
        var leaves = index.Tree.Leaves;
        if (leaves is [])
        {
            await visit(null, added);
        }

        var shares = leaves.Select((leaf, place) => (Leaf: leaf, Added: added.AsMemory(StartOf(place)..StartOf(place + 1))));
        foreach (var some in shares.Slices(ReadsAtOnce, share => readsAll || !share.Added.IsEmpty ? 1 : 0))
        {
            var reads = some.ConvertAll(share =>
                readsAll || !share.Added.IsEmpty ? index.Cache.ReadAsync(index.Io, share.Leaf.Slot) : null);
            await reads.OfType<Task>().AllAsync();
            foreach (var ((leaf, more), read) in some.Zip(reads))
            {
                await visit(leaf, read is null ? null : Join(await read, more.Span));
            }

            await Task.Yield();
        }

        int StartOf(int place) => place == 0 ? 0
            : place == leaves.Length ? added.Length
            : IndexRecord.Search(added, leaves[place].First.Block, leaves[place].First.Epoch);
    }

    /// <summary>Goes in steps, each of which makes do with the free slots, and frees more for the next.</summary>
    private async Task SweepAsync(Func<long> keptFree)
    {
        var coverage = new Coverage(index.Versions);
        for (IndexRecord? next = default(IndexRecord); next is { } start;)
        {
            using var turn = await index.Rewriting.EnterAsync();
            await RewriteAsync(isMerge: false, async rewrite => next = await SweepStepAsync(rewrite, coverage, start, keptFree));
        }
    }

    /// <summary>Returns the key from which to go on, or null at the end.</summary>
    private async Task<IndexRecord?> SweepStepAsync(TreeRewrite rewrite, Coverage coverage, IndexRecord start, Func<long> keptFree)
    {
        var leaves = index.Tree.Leaves;
        var (first, dropped) = (index.Tree.LeafOf(start.Block, start.Epoch), 0);
        var mostDropped = Math.Max(1, (Slots.Free - IndexTree.MostDirectoryPages(leaves.Length, Slots.Slots)) / 2);
        IndexRecord? next = null;
        foreach (var (place, leaf) in leaves.Index())
        {
            next ??= place > first && (dropped >= mostDropped || rewrite.Taken.Count + rewrite.Freed.Count >= 64 * MostSlotsInAStep
                || rewrite.Taken.Count >= MostSlotsInAStep) ? leaf.First : null;
            store.RunState.ThrowIfSuspended();
            var records = place < first || next is not null ? null : await index.Cache.ReadAsync(index.Io, leaf.Slot);
            var kept = records is null ? null : Sift(rewrite, coverage, records);
            if (kept is null || (kept.Count == records!.Length && !Slots.IsEvacuating(leaf.Slot) && !kept.Exists(MustMove)))
            {
                await rewrite.KeepAsync(leaf);
                continue;
            }

            var moves = kept.ConvertAll(record => MustMove(record) ? rewrite.MoveAsync(record, keptFree()) : Task.FromResult(record));
            await moves.AllAsync();
            rewrite.Drop(leaf.Slot);
            await rewrite.AddAsync(moves.Select(move => move.Result));
            dropped++;
            await Task.Yield();
        }

        return next;

        bool MustMove(IndexRecord record) => record.HasBytes && Slots.IsEvacuating(record.Slot);
    }

    private async Task RewriteAsync(bool isMerge, Func<TreeRewrite, Task> fill)
    {
        var (rewrite, owner) = (new TreeRewrite(index.Io, Slots, index.Cache, index.Tree), index.Io.Volume.Owner);
        IndexTree tree;
        try
        {
            store.RunState.ThrowIfSuspended();
            await fill(rewrite);
            if (!isMerge && rewrite.Freed.Count == index.Tree.DirectorySlots.Length && !rewrite.Freed.Exists(Slots.IsEvacuating))
            {
                return;
            }

            tree = await rewrite.FinishAsync();
        }
        catch (MotleyException)
        {
            rewrite.Taken.ForEach(Release);
            throw;
        }

        // If this fails the metadata may name either tree, so the slots of both stay taken.
        await commits.RunAsync(() =>
        {
            index.Io.Volume.ThrowIfDropped();
            var old = owner!.Versions.Index!;
            var generation = index.Generation - (isMerge || index.Frozen is null ? 0 : index.IsTorn ? 2 : 1);
            store.Metadata.Apply(old with { Root = tree.Root, Generation = generation });
            return store.MetadataWriter.CommitAsync();
        });
        using var held = await index.Lock.EnterExclusiveAsync();
        index.Adopt(tree, isMerge);
        rewrite.Freed.ForEach(Release);
    }

    private void Release(long slot)
    {
        index.Cache.Forget(index.Io, slot);
        Slots.Release(slot);
    }
}
