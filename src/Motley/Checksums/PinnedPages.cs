using Motley.Devices.Scheduling;

namespace Motley.Checksums;

/// <summary>The pages that one operation has pinned, all unpinned when it ends.</summary>
internal sealed class PinnedPages(ChecksumTable checksums, Priority priority) : IDisposable
{
    private readonly Dictionary<PageKey, ChecksumPage> _pages = [];

    /// <summary>The pages are passed over once, and leave memory when they are unpinned.</summary>
    public bool AreSpent { get; init; }

    public int Count => _pages.Count;

    public IEnumerable<PageKey> Keys => _pages.Keys;

    /// <remarks>Every batch asks this, so it does without LINQ.</remarks>
    public bool HasUnreadable
    {
        get
        {
            var hasAny = false;
            foreach (var (_, page) in _pages)
            {
                hasAny |= page.IsUnreadable;
            }

            return hasAny;
        }
    }

    public ChecksumPage this[PageKey key] => _pages[key];

    public void Add(ChecksumPage pinned)
    {
        if (_pages.Remove(pinned.Key, out var earlier))
        {
            checksums.Unpin(earlier);
        }

        _pages.Add(pinned.Key, pinned);
    }

    /// <summary>Adds a page, if that takes no I/O.</summary>
    public bool TryAdd(PageKey key)
    {
        if (!_pages.ContainsKey(key) && checksums.TryPin(key, out var page))
        {
            _pages.Add(key, page);
        }

        return _pages.ContainsKey(key);
    }

    public async ValueTask AddAsync(PageKey key) => Add(await checksums.PinAsync(key, priority));

    /// <summary>For many neighbours, which are read in one sweep of each disk as far as can be.</summary>
    public async ValueTask SweepAsync(List<PageKey> keys)
    {
        (await checksums.SweepAndPinAsync(keys, priority)).ForEach(Add);
        await AddAsync(keys.Where(key => key.IsStored));
    }

    /// <summary>See <see cref="ChecksumTable.RepairAndPinAsync"/>.</summary>
    public async ValueTask RepairAsync(List<PageKey> keys)
    {
        (await checksums.RepairAndPinAsync(keys)).ForEach(Add);
        await AddAsync(keys);
    }

    /// <summary>Reads those that are not in memory all at once.</summary>
    public async ValueTask AddAsync(IEnumerable<PageKey> keys)
    {
        var missing = keys.Distinct().Where(key => !_pages.ContainsKey(key));
        foreach (var pin in missing.Select(key => checksums.PinAsync(key, priority).AsTask()).ToList())
        {
            Add(await pin);
        }
    }

    public void Dispose()
    {
        foreach (var page in _pages.Values)
        {
            checksums.Unpin(page, AreSpent);
        }

        _pages.Clear();
    }
}
