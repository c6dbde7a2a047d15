using System.Diagnostics.CodeAnalysis;
using Motley.Checksums;
using Motley.Log;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;

namespace Motley.Commit;

/// <summary>
/// Empties the log: writes the dirty checksum pages in place, flushes, and commits a new epoch for the disks that are still in service.
/// A disk that is away keeps its old epoch, and its log is replayed when it returns. Runs on the commit queue.
/// </summary>
[SuppressMessage("Design", "CA1001", Justification = "Each checkpoint gives its blocks back.")]
internal sealed class Checkpointer(Store store, Limits limits, WriteAheadLog log)
{
    private const int PagesAtOnce = 1024;

    private readonly IoBatch _io = new();
    private readonly BufferScope _scratch = new(store.Blocks);
    private readonly List<ChecksumPage> _pages = [];

    public bool IsDue => log.Rows >= limits.LoggedRows || DirtyPages >= (ArePagesReused ? 2 : 1) * limits.DirtyPages;

    private int DirtyPages => store.Checksums.DirtyPages.Count;

    /// <summary>A page's first change in an epoch costs it many times what the next do. If those come often, it pays to wait.</summary>
    private bool ArePagesReused => log.Rows > DirtyPages + (DirtyPages / 4);

    public Task RunIfAnythingIsLoggedAsync() => log.Rows > 0 || log.HasUnloggedRows ? RunAsync() : Task.CompletedTask;

    /// <param name="isLast">The pool is closing, and will log nothing in the new epoch.</param>
    /// <param name="giveUp">Changes to go into the same commit: see <see cref="Store.GiveUpAsync"/>.</param>
    public async Task RunAsync(bool isLast = false, Action? giveUp = null)
    {
        var metadata = store.Metadata;
        _pages.Clear();
        _pages.AddRange(store.Checksums.DirtyPages.Where(page => !page.Key.Group.IsDropped));
        for (var first = 0; first < _pages.Count; first += PagesAtOnce)
        {
            using var blocks = _scratch;
            _io.Clear();
            for (var index = first; index < Math.Min(first + PagesAtOnce, _pages.Count); index++)
            {
                AddWrites(_pages[index]);
            }

            await _io.WriteAsync();
        }

        await store.FlushAsync();
        RecordAsStored(_pages);
        _pages.Clear();
        if (giveUp is not null)
        {
            await store.GiveUpUncommittedAsync(giveUp);
        }

        foreach (var disk in metadata.DisksInService)
        {
            disk.Record = disk.Record with { LogEpoch = metadata.Generation + 1, LogIsEmpty = isLast };
        }

        await store.MetadataWriter.CommitAsync();
        Invariant.Holds(store.Checksums.DirtyPages.Count == 0, DirtyPages);
        log.Reset();
    }

    private static bool IsUnheld(ChecksumPage page) =>
        page.IsUnlogged ? page.Key.Group.Margin < 0 : !page.Key.Group.CanVouchFor(page.Key.Index);

    private void AddWrites(ChecksumPage page)
    {
        if (page.IsAllZero)
        {
            return;
        }

        page.Version = store.Metadata.Generation;
        var block = page.Encode(store.Metadata.Id, _scratch.Rent());
        var (group, index) = page.Key;
        for (var copy = 0; copy < group.Shape.PageCopies; copy++)
        {
            Add(group.AddressOfPage(index, copy));
        }

        if (group.RebuildTargets is not [])
        {
            foreach (var address in group.RebuildTargetsOfPage(index))
            {
                Add(address);
            }
        }

        void Add(DiskAddress address) => _io.Add(address.Disk, address.OffsetBytes, block);
    }

    private void RecordAsStored(List<ChecksumPage> pages)
    {
        var unheld = pages.FindAll(IsUnheld);
        pages.RemoveAll(IsUnheld);
        unheld.FindAll(page => page.IsUnlogged).ForEach(LoseRows);
        foreach (var page in pages)
        {
            var (group, index) = page.Key;
            store.Metadata.TryMarkStale(group);
            if (page.Key.IsStored == page.IsAllZero)
            {
                store.Metadata.SetStored(group, index, !page.IsAllZero);
            }
        }

        store.Checksums.MarkAllClean();

        // Their changes are lost, or else in the logs of their holders, which are all away.
        unheld.ForEach(page => store.Checksums.Forget(page.Key));
        foreach (var volume in store.Metadata.Volumes.Values)
        {
            foreach (var group in volume.BusyGroups.Where(group => group.CachedRows == 0))
            {
                group.BusyPages.Clear();
            }

            volume.BusyGroups.RemoveAll(group => group.CachedRows == 0);
        }
    }

    private void LoseRows(ChecksumPage page)
    {
        var (first, end) = page.Key.Group.Shape.RowsOf(page.Key.Index);
        foreach (var row in Enumerable.Range(first, end - first).Where(row => page[row].ContainsAnyExcept(Checksum.Zero)))
        {
            store.Lose(new RowKey(page.Key.Group, row));
        }
    }
}
