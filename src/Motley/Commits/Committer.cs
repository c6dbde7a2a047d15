using Motley.DataPath;
using Motley.Layouts;
using Motley.Ledgers;
using Motley.Logs;
using Motley.Membership;
using Motley.Runtime;
using Motley.Scheduling;

namespace Motley.Commits;

/// <summary>
/// Takes rows from the write cache to the disks, a batch at a time, without ever opening a write hole.
/// <code>
///   1. directory   which members the batch will go without
///   2. log         new checksums, and the cells that replace others;  fresh cells go home;  flush every disk
///   3. directory   which members were lost meanwhile                   -- the batch is now committed
///   4. home        the logged cells, any shadows, the ledger in memory -- durable with the next flush
/// </code>
/// Until step 3 the old version of every row is whole at home. From then on the new one is whole, at home or in the logs.
/// Each disk logs its own cells, so the log survives what the group survives. All of this runs as a job.
/// </summary>
internal sealed class Committer(Store store, WriteCache cache, Log log, Checkpointer checkpointer)
{
    /// <summary>Stores what the cache holds.</summary>
    /// <param name="keepUnfinishedStripe">See <see cref="WriteCache.Seal"/>.</param>
    public async Task DrainAsync(bool keepUnfinishedStripe = false)
    {
        foreach (var rows in cache.Seal(keepUnfinishedStripe).Slices(store.Limits.BatchCells, row => row.Key.Group.Layout.Cells))
        {
            await StoreAsync(rows);
            cache.Release(rows);
        }

        await store.DirectoryWriter.SettleAsync();
    }

    /// <summary>Stores rows that are no client's. Any that the cache holds are newer, and will follow.</summary>
    public async Task RestateAsync(List<CachedRow> rows)
    {
        await StoreAsync([.. rows.OrderBy(row => row.Key)]);
        await store.DirectoryWriter.SettleAsync();
    }

    private static void AddShadows(Transfer transfer, RowUpdate update)
    {
        foreach (var (cell, place) in update.Group.ShadowsOf(update.Key.Index, update.Logged | update.Fresh))
        {
            transfer.Add(place.Disk, place.OffsetBytes, update.Values[cell]);
        }
    }

    private static void AddCells(Transfer transfer, RowUpdate update, CellSet cells)
    {
        foreach (var cell in cells)
        {
            var place = update.Group.PlaceOf(update.Key.Index, cell);
            transfer.Add(place.Disk, place.OffsetBytes, update.Values[cell]);
        }
    }

    private async Task StoreAsync(List<CachedRow> cached)
    {
        using var pages = new PinnedPages(store.Ledger, Priority.Commit);
        using var scratch = new Scratch(store.Blocks);
        var rows = cached.FindAll(row => !row.Key.Group.IsDropped && Admit(row.Key));
        await pages.AddAsync(rows.Select(row => row.Key.Page));
        rows = rows.FindAll(row => CanTakeOver(pages[row.Key.Page]) || Lose(row.Key));
        var updates = new Queue<RowUpdate>(await new RowEncoder(pages, scratch, store.Blocks).EncodeAsync(rows));
        while (updates.Count > 0)
        {
            var batch = TakeBatch(updates, pages, scratch);
            Invariant.Holds(batch.Updates.Count > 0 || updates.Count == 0 || log.Rows > 0, updates.Count);
            var allCommitted = batch.Updates.Count == 0 || await CommitAsync(batch, pages);

            // A row that was logged and then lost must not be followed by a batch, which would make it look committed.
            if (!allCommitted || updates.Count > 0 || checkpointer.IsDue)
            {
                await checkpointer.RunAsync();
            }
        }
    }

    /// <summary>Takes updates for as long as the logs have room.</summary>
    private Batch TakeBatch(Queue<RowUpdate> updates, PinnedPages pages, Scratch scratch)
    {
        var batch = log.StartBatch();
        for (; updates.TryPeek(out var update); updates.Dequeue())
        {
            var page = pages[update.Key.Page];
            var isFirstChange = !page.IsDirty && (batch.Updates is not [.., var last] || last.Key.Page != page.Key);
            update.PageWasBlank = !page.Key.IsStored;
            update.PageImage = isFirstChange && page.Key.IsStored ? page.Encode(store.Directory.Id, scratch.Rent()) : default;
            if (Admit(update.Key) && !batch.TryAdd(update))
            {
                break;
            }
        }

        return batch;
    }

    /// <summary>Returns false if some of the batch was lost with its disks.</summary>
    private async Task<bool> CommitAsync(Batch batch, PinnedPages pages)
    {
        await store.DirectoryWriter.SettleAsync();

        var first = new Transfer();
        log.Append(batch, first);
        batch.Updates.ForEach(update => AddCells(first, update, update.Fresh));
        await first.WriteAsync();
        await store.FlushAsync();

        var committed = batch.Updates.FindAll(update => Admit(update.Key));
        await store.DirectoryWriter.SettleAsync();

        using var pass = await store.Gate.CloseAsync();
        var second = new Transfer();
        committed.ForEach(update => AddCells(second, update, update.Logged));
        committed.FindAll(update => update.Group.Shadows.Length > 0).ForEach(update => AddShadows(second, update));
        await second.WriteAsync();
        committed.ForEach(update => store.Ledger.Update(pages[update.Key.Page], update.Key.Index, update.Sums));
        return committed.Count == batch.Updates.Count;
    }

    /// <summary>A page that is lost can be started afresh, unless a disk that is away may have a sound copy.</summary>
    private static bool CanTakeOver(LedgerPage page) =>
        !page.IsUnreadable || page.Key.Group.PlacesOfPage(page.Key.Index).All(place => place.Disk.InService || place.IsStale);

    private bool Admit(RowKey row) => store.Directory.TryMarkStale(row.Group) || Lose(row);

    /// <summary>Gives up a write that a client was told of. Returns false.</summary>
    private bool Lose(RowKey row)
    {
        if (!row.Group.Volume.HasLostWrites)
        {
            store.Vitals.Logger.WritesLost(row.Group.Volume.Name);
        }

        row.Group.LostRows[row.Index] = row.Group.Volume.HasLostWrites = true;
        return false;
    }
}
