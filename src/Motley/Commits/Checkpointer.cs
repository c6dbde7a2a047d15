using System.Diagnostics.CodeAnalysis;
using Motley.DataPath;
using Motley.Directories;
using Motley.Ledgers;
using Motley.Logs;
using Motley.Membership;
using Motley.Runtime;

namespace Motley.Commits;

/// <summary>
/// Empties the log: writes the dirty ledger pages home, flushes, and commits a new epoch for the disks that are still in service.
/// A disk that is away keeps its old epoch, and its log is replayed when it returns. Runs as a job.
/// </summary>
[SuppressMessage("Design", "CA1001", Justification = "Each checkpoint gives its blocks back.")]
internal sealed class Checkpointer(Store store, Log log)
{
    private const int PagesAtOnce = 1024;

    private readonly Transfer _transfer = new();
    private readonly Scratch _scratch = new(store.Blocks);
    private readonly List<LedgerPage> _pages = [];

    public bool IsDue => log.Rows >= store.Limits.LoggedRows || DirtyPages >= (ArePagesReused ? 2 : 1) * store.Limits.DirtyPages;

    private int DirtyPages => store.Ledger.DirtyPages.Count;

    /// <summary>A page's first change in an epoch costs it many times what the next do. If those come often, it pays to wait.</summary>
    private bool ArePagesReused => log.Rows > DirtyPages + (DirtyPages / 4);

    public Task RunIfAnythingIsLoggedAsync() => log.Rows > 0 || log.HasUnloggedRows ? RunAsync() : Task.CompletedTask;

    /// <param name="isLast">The pool is closing, and will log nothing in the new epoch.</param>
    /// <param name="giveUp">Changes to go into the same commit: see <see cref="Store.GiveUpAsync"/>.</param>
    public async Task RunAsync(bool isLast = false, Action? giveUp = null)
    {
        var directory = store.Directory;
        _pages.Clear();
        _pages.AddRange(store.Ledger.DirtyPages.Where(page => !page.Key.Group.IsDropped));
        for (var first = 0; first < _pages.Count; first += PagesAtOnce)
        {
            using var blocks = _scratch;
            _transfer.Clear();
            for (var index = first; index < Math.Min(first + PagesAtOnce, _pages.Count); index++)
            {
                AddWrites(_pages[index]);
            }

            await _transfer.WriteAsync();
        }

        await store.FlushAsync();
        RecordAsStored(_pages);
        _pages.Clear();
        await (giveUp is null ? Task.CompletedTask : store.GiveUpUncommittedAsync(giveUp));
        foreach (var disk in directory.DisksInService)
        {
            disk.Record = disk.Record with { LogEpoch = directory.Generation + 1, LogIsEmpty = isLast };
        }

        await store.DirectoryWriter.CommitAsync();
        log.Reset();
    }

    private static bool IsUnheld(LedgerPage page) =>
        page.IsUnlogged ? page.Key.Group.Margin < 0 : !page.Key.Group.CanVouchFor(page.Key.Index);

    private void AddWrites(LedgerPage page)
    {
        if (page.IsAllZero)
        {
            return;
        }

        page.Version = store.Directory.Generation;
        var block = page.Encode(store.Directory.Id, _scratch.Rent());
        var (group, index) = page.Key;
        for (var copy = 0; copy < group.Shape.PageCopies; copy++)
        {
            Add(group.PlaceOfPage(index, copy));
        }

        foreach (var place in group.Shadows is [] ? [] : group.ShadowsOfPage(index))
        {
            Add(place);
        }

        void Add(Place place) => _transfer.Add(place.Disk, place.OffsetBytes, block);
    }

    private void RecordAsStored(List<LedgerPage> pages)
    {
        var unheld = pages.FindAll(IsUnheld);
        pages.RemoveAll(IsUnheld);
        unheld.FindAll(page => page.IsUnlogged).ForEach(LoseRows);
        foreach (var page in pages)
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
        foreach (var volume in store.Directory.Volumes.Values)
        {
            foreach (var group in volume.BusyGroups.Where(group => group.CachedRows == 0))
            {
                group.BusyPages.Clear();
            }

            volume.BusyGroups.RemoveAll(group => group.CachedRows == 0);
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
