using System.Diagnostics.CodeAnalysis;
using Motley.Devices.Scheduling;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Checksums;

/// <summary>
/// The checksum of every block of every group, and the only judge of what a block should hold. Because checksums are kept apart
/// from their blocks and on several disks, one comparison catches rot, lost and misdirected writes, and a stale disk.
/// <para>
/// This is the cache of its pages. A page stays in memory while it is pinned or dirty; idle ones leave oldest first.
/// </para>
/// </summary>
internal sealed class ChecksumTable(ChecksumPageReader reader, CellDigests digests, int idlePageLimit)
{
    private readonly Dictionary<PageKey, ChecksumPage> _pages = [];
    private readonly Dictionary<PageKey, Task> _reading = [];
    private readonly LinkedList<ChecksumPage> _idle = [];
    private readonly List<ChecksumPage> _dirty = [];

    public IReadOnlyList<ChecksumPage> DirtyPages => _dirty;

    public CellDigests Digests => digests;

    private CellDigests.PageSource Pages => field ??= TryGet;

    /// <summary>Gets a page without I/O, if that can be done. A page that was never stored is null, and all zeros.</summary>
    public bool TryGet(PageKey key, out ChecksumPage? page)
    {
        if (!_pages.TryGetValue(key, out page))
        {
            return !key.IsStored && key.Group.CanVouchFor(key.Index);
        }

        if (page.IdleNode is { List: not null, Next: not null } node)
        {
            _idle.Remove(node);
            _idle.AddLast(node);
        }

        return true;
    }

    /// <summary>Gets a page, and keeps it in memory until it is unpinned.</summary>
    public async ValueTask<ChecksumPage> PinAsync(PageKey key, Priority priority)
    {
        ChecksumPage? page;
        while (!TryPin(key, out page))
        {
            if (!_reading.TryGetValue(key, out var other))
            {
                return (await ReadAndPinAsync([key], async () => [await reader.ReadAsync(key, priority)]))[0];
            }

            await other;
        }

        return page;
    }

    public bool IsOnItsWay(PageKey key) => _reading.ContainsKey(key);

    /// <summary>Brings in together those of some pages that can be had with no trouble.</summary>
    public async Task ReadAheadAsync(PageKey first, int pages)
    {
        pages = Math.Min(Math.Min(pages, idlePageLimit / 2), first.Group.Shape.Pages - first.Index);
        var keys = Enumerable.Range(first.Index, pages).Select(index => first with { Index = index });
        (await SweepAndPinAsync(keys, Priority.FailFastRead)).ForEach(page => Unpin(page));
    }

    /// <summary>Pins those of some neighbouring pages that are not in memory, and can be read together with no trouble.</summary>
    public ValueTask<List<ChecksumPage>> SweepAndPinAsync(IEnumerable<PageKey> keys, Priority priority)
    {
        var missing = keys.Where(key => key.IsStored && !_pages.ContainsKey(key) && !_reading.ContainsKey(key)).ToList();
        return ReadAndPinAsync(missing, () => reader.PrefetchAsync(missing, priority));
    }

    /// <inheritdoc cref="CellDigests.Learn"/>
    public void LearnDigests(Group group, int row) => digests.Learn(group, row, Pages);

    /// <summary>Pins a page, if that takes no I/O.</summary>
    public bool TryPin(PageKey key, [NotNullWhen(true)] out ChecksumPage? page)
    {
        if (!_pages.TryGetValue(key, out page))
        {
            if (_reading.ContainsKey(key) || !TryGet(key, out _))
            {
                return false;
            }

            _pages.Add(key, page = new ChecksumPage(key));
        }

        Pin(page);
        return true;
    }

    /// <summary>Pins a page whose contents the caller knows better than the disks do.</summary>
    public ChecksumPage Adopt(ChecksumPage page)
    {
        Invariant.Holds(!_reading.ContainsKey(page.Key), page.Key);
        Forget(page.Key);
        _pages.Add(page.Key, page);
        page.Pins++;
        return page;
    }

    /// <summary>Pins those pages that it reads, after bringing all their copies up to date. No page may become dirty meanwhile.</summary>
    public async Task<List<ChecksumPage>> RepairAndPinAsync(List<PageKey> keys)
    {
        while (keys.Select(_reading.GetValueOrDefault).FirstOrDefault(read => read is not null) is { } other)
        {
            await other;
        }

        // The next checkpoint writes every copy of a dirty page.
        var stored = keys.FindAll(key => key.IsStored && _pages.GetValueOrDefault(key) is not { IsDirty: true });
        return await ReadAndPinAsync(stored, () => reader.RepairAsync(stored));
    }

    /// <param name="page">The page.</param>
    /// <param name="isSpent">It will not be wanted again soon, so it should not push others out.</param>
    public void Unpin(ChecksumPage page, bool isSpent = false)
    {
        Invariant.Holds(page.Pins > 0, page.Key);
        page.Pins--;
        RetireIfIdle(page, isSpent);
    }

    /// <summary>The page must be pinned, and the new checksums in the log unless it is unlogged.</summary>
    public void Update(ChecksumPage page, int row, ReadOnlySpan<Checksum> sums)
    {
        Invariant.Holds(page.Pins > 0 && sums.Length == page[row].Length, (page.Key, row));
        if (page.IsUnreadable)
        {
            digests.Forget(page.Key);
        }

        var hasDigests = digests.TryUpdate(page.Key.Group, row, page[row], sums);
        sums.CopyTo(page[row]);
        if (!page.IsDirty)
        {
            (page.IsDirty, page.IsUnreadable) = (true, false);
            page.Key.Group.MarkBusy(page.Key.Index);
            _dirty.Add(page);
        }

        if (!hasDigests)
        {
            LearnDigests(page.Key.Group, row);
        }
    }

    public void MarkAllClean()
    {
        foreach (var page in _dirty)
        {
            Invariant.Holds(page.IsDirty, page.Key);
            page.IsDirty = page.IsUnlogged = false;
            RetireIfIdle(page, isSpent: false);
        }

        _dirty.Clear();
    }

    /// <summary>Drops a page that no longer says what the disks hold.</summary>
    public void Forget(PageKey key)
    {
        Evict(key);
        digests.Forget(key);
    }

    /// <summary>Waits for the reads under way, which may still repair copies, before their slabs or pages are given up.</summary>
    public async Task WaitForReadsAsync()
    {
        foreach (var read in _reading.Values.ToList())
        {
            await read;
        }
    }

    private void Evict(PageKey key)
    {
        if (_pages.Remove(key, out var page) && page.IdleNode is { List: not null } node)
        {
            _idle.Remove(node);
        }
    }

    private void Pin(ChecksumPage page)
    {
        page.Pins++;
        if (page.IdleNode is { List: not null } node)
        {
            _idle.Remove(node);
        }
    }

    private async ValueTask<List<ChecksumPage>> ReadAndPinAsync(List<PageKey> keys, Func<Task<List<ChecksumPage>>> read)
    {
        var done = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        keys.ForEach(key => _reading.Add(key, done.Task));
        try
        {
            return (await read()).ConvertAll(PinUnlessKnown);
        }
        finally
        {
            keys.ForEach(key => _reading.Remove(key));
            done.SetResult();
        }
    }

    private ChecksumPage PinUnlessKnown(ChecksumPage read)
    {
        if (!_pages.TryGetValue(read.Key, out var page))
        {
            // A trim may have cleared the page while it was being read.
            _pages.Add(read.Key, page = TryGet(read.Key, out _) ? new ChecksumPage(read.Key) : read);
        }

        Pin(page);
        return page;
    }

    private void RetireIfIdle(ChecksumPage page, bool isSpent)
    {
        if (page.Pins > 0 || page.IsDirty || _pages.GetValueOrDefault(page.Key) != page)
        {
            return;
        }

        // An unreadable page is tried again next time.
        if (isSpent || page.IsUnreadable || !page.Key.IsStored || page.Key.Group.IsDropped)
        {
            _pages.Remove(page.Key);
            return;
        }

        _idle.AddLast(page.IdleNode ??= new LinkedListNode<ChecksumPage>(page));
        if (_idle.Count > idlePageLimit)
        {
            Evict(_idle.First!.Value.Key);
        }
    }
}
