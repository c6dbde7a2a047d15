using Motley.Commit;
using Motley.Journal;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Requests;
using Motley.Rows;
using Motley.Snapshots;
using Motley.Snapshots.Indexing;

namespace Motley.Jobs.Upkeep;

/// <summary>
/// Finishes a rollback: copies back the blocks that have changed since its source, unless a client has written them meanwhile. Clients
/// see no change, so a step that is cut short is simply done again.
/// </summary>
internal sealed class RollbackCopier(
    Store store, CommitQueue commits, SnapshotIndexes indexes, ViewReader reader, CopyBeforeWrite writer, WriteJournal journal, VolumeIo io)
{
    private const int MostBlocksInAStep = 8192;
    private const int RunsAtOnce = 64;

    private long _drained;

    /// <summary>Moves the cursor on, or ends the rollback.</summary>
    public async Task StepAsync(VolumeEntry volume, Rollback rollback)
    {
        // The journal's older entries would be replayed over what is copied back.
        if (_drained != rollback.Id && rollback.Cursor == 0)
        {
            await journal.DrainAsync(volume);
            _drained = rollback.Id;
        }

        if (!IsCurrent(volume, rollback))
        {
            return;
        }

        var (index, endBlock) = (await indexes.GetForChangeAsync(volume), Block.Covering(volume.SizeBytes));
        var query = new IndexQuery(rollback.Cursor, index.WindowEnd(rollback.Cursor, long.MaxValue / Block.Bytes), rollback.Source.Id);
        var records = await index.FindAsync(query);
        query = records.Count > MostBlocksInAStep ? query with { End = records[MostBlocksInAStep].Block } : query;
        var blocks = records.Select(record => record.Block).Where(block => block < Math.Min(query.End, endBlock)).ToList();
        foreach (var runs in RunsOf(blocks).Slices(RunsAtOnce * 16, run => 15 + (int)(run.End - run.First)))
        {
            await runs.Select(run => io.WithRoomAsync(volume, async () =>
            {
                using var held = await volume.Ranges.EnterAsync(run.First, run.End, isShared: false);
                await CopyLockedAsync(volume, rollback, run.First, run.End);
            })).AllAsync();
        }

        await writer.FlushAsync(volume);
        await io.WithRoomAsync(volume, () => AdvanceAsync(volume, rollback, index, query, blocks));
    }

    private static bool IsCurrent(VolumeEntry volume, Rollback rollback) =>
        !volume.IsDropped && volume.Versions.Rollback == rollback && volume.Versions.Receipt is null;

    private static IEnumerable<(long First, long End)> RunsOf(IEnumerable<long> blocks) => blocks.Index()
        .GroupBy(block => (block.Item - block.Index, block.Item / ViewReader.ChunkBlocks), block => block.Item)
        .Select(run => (run.First(), run.Last() + 1));

    private async ValueTask AdvanceAsync(VolumeEntry volume, Rollback rollback, SnapshotIndex index, IndexQuery query, List<long> copied)
    {
        var isLast = query.End >= Block.Covering(volume.SizeBytes);
        using var held = await volume.Ranges.EnterAsync(isLast ? 0 : query.First, isLast ? long.MaxValue : query.End, isShared: false);
        if (!IsCurrent(volume, rollback))
        {
            return;
        }

        // A client's write that has failed meanwhile may have left a block changed and not marked.
        var late = (await index.FindAsync(query)).Select(record => record.Block).Except(copied).ToList();
        foreach (var (first, end) in RunsOf(late))
        {
            await CopyLockedAsync(volume, rollback, first, end);
        }

        await writer.FlushAsync(volume);
        await commits.RunAsync(() =>
        {
            volume.ThrowIfDropped();
            var isDone = isLast && query.End >= Block.Covering(volume.SizeBytes);
            store.Metadata.Apply(new Change.SetRollback(volume.Id, isDone ? 0 : rollback.Id, rollback.Source.Id, query.End));
            return store.MetadataWriter.CommitAsync();
        });
    }

    private async Task CopyLockedAsync(VolumeEntry volume, Rollback rollback, long first, long end)
    {
        end = Math.Min(end, Block.Covering(volume.SizeBytes));
        if (IsCurrent(volume, rollback) && first < end)
        {
            foreach (var piece in (await reader.SplitByRollbackAsync(volume, rollback, first, end)).Where(piece => piece.Record is null))
            {
                await CopyUnmarkedAsync(volume, rollback.Source, piece.First, piece.End);
            }
        }
    }

    private async Task CopyUnmarkedAsync(VolumeEntry volume, SnapshotEntry source, long first, long end)
    {
        var (bytes, terms) = (store.Blocks.Buffer((int)(end - first) * Block.Bytes), ChangeTerms.Behind(volume));
        try
        {
            await reader.ReadLockedAsync(VolumeView.Of(source), first, bytes);
        }
        catch (MotleyException failure) when (failure.IsGivenUp)
        {
            if (end > first + 1)
            {
                await CopyUnmarkedAsync(volume, source, first, (first + end) / 2);
                await CopyUnmarkedAsync(volume, source, (first + end) / 2, end);
                return;
            }

            // Only a block that has a place can be marked as lost there.
            await writer.WriteLockedAsync(volume, first, Block.Zero, terms);
            await writer.LoseLockedAsync(volume, [(first, terms)], _ => true);
            return;
        }

        await writer.WriteSparselyLockedAsync(volume, first, bytes, terms);
    }
}
