using Motley.DataPath;
using Motley.Ledgers;
using Motley.Logs;
using Motley.Membership;
using Motley.Runtime;

namespace Motley.Commits;

/// <summary>
/// Empties the log: writes the dirty ledger pages home, flushes, and commits a new epoch for the disks that are still in service.
/// A disk that is away keeps its old epoch, and its log is replayed when it returns. Runs as a job.
/// </summary>
internal sealed class Checkpointer(Store store, Log log)
{
    private const int PagesAtOnce = 1024;

    private readonly Transfer _transfer = new();

    public bool IsDue => log.Rows >= store.Limits.LoggedRows || store.Ledger.DirtyPages.Count >= store.Limits.DirtyPages;

    public Task RunIfAnythingIsLoggedAsync() => log.Rows > 0 || log.HasUnloggedRows ? RunAsync() : Task.CompletedTask;

    /// <param name="isLast">The pool is closing, and will log nothing in the new epoch.</param>
    /// <param name="giveUp">Changes to go into the same commit: see <see cref="Store.GiveUpAsync"/>.</param>
    public async Task RunAsync(bool isLast = false, Action? giveUp = null)
    {
        var directory = store.Directory;
        var pages = store.Ledger.DirtyPages.Where(page => !page.Key.Group.IsDropped).ToList();
        foreach (var slice in pages.Where(page => !page.IsAllZero).Chunk(PagesAtOnce))
        {
            await WriteAsync(slice);
        }

        await store.FlushAsync();
        RecordAsStored(pages);
        await (giveUp is null ? Task.CompletedTask : store.GiveUpUncommittedAsync(giveUp));
        foreach (var disk in directory.DisksInService)
        {
            disk.Record = disk.Record with { LogEpoch = directory.Generation + 1, LogIsEmpty = isLast };
        }

        await store.DirectoryWriter.CommitAsync();
        log.Reset();
    }

    private async Task WriteAsync(LedgerPage[] pages)
    {
        using var scratch = new Scratch(store.Blocks);
        _transfer.Clear();
        foreach (var page in pages)
        {
            page.Version = store.Directory.Generation;
            var block = page.Encode(store.Directory.Id, scratch.Rent());
            var (group, index) = page.Key;
            foreach (var place in group.PlacesOfPage(index).Concat(group.ShadowsOfPage(index)))
            {
                _transfer.Add(place.Disk, place.OffsetBytes, block);
            }
        }

        await _transfer.WriteAsync();
    }

    private void RecordAsStored(List<LedgerPage> pages)
    {
        var unheld = pages.FindAll(page => page.IsUnlogged ? page.Key.Group.Margin < 0 : !page.Key.Group.CanVouchFor(page.Key.Index));
        unheld.FindAll(page => page.IsUnlogged).ForEach(LoseRows);
        foreach (var page in pages.Except(unheld))
        {
            var (group, index) = page.Key;
            store.Directory.TryMarkStale(group);
            if (page.Key.IsStored == page.IsAllZero)
            {
                store.Directory.SetStored(group, index, !page.IsAllZero);
            }
        }

        store.Ledger.MarkAllClean();

        // Their changes are lost, or else in the logs of their holders, which are all away.
        unheld.ForEach(page => store.Ledger.Forget(page.Key));
        foreach (var group in store.Directory.Groups.Values.Where(group => group.CachedRows == 0))
        {
            group.BusyPages.Clear();
        }
    }

    private void LoseRows(LedgerPage page)
    {
        var (first, end) = page.Key.Group.Shape.RowsOf(page.Key.Index);
        foreach (var row in Enumerable.Range(first, end - first).Where(row => page[row].ContainsAnyExcept(Checksum.Zero)))
        {
            store.Lose(new RowKey(page.Key.Group, row));
        }
    }
}
