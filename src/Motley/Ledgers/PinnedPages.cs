namespace Motley.Ledgers;

/// <summary>The pages that one operation has pinned, all unpinned when it ends.</summary>
internal sealed class PinnedPages(Ledger ledger) : IDisposable
{
    private readonly Dictionary<PageKey, LedgerPage> _pages = [];

    public int Count => _pages.Count;

    public IEnumerable<PageKey> Keys => _pages.Keys;

    public LedgerPage this[PageKey key] => _pages[key];

    public void Add(LedgerPage pinned)
    {
        if (_pages.Remove(pinned.Key, out var earlier))
        {
            ledger.Unpin(earlier);
        }

        _pages.Add(pinned.Key, pinned);
    }

    public async ValueTask AddAsync(PageKey key) => Add(await ledger.PinAsync(key));

    /// <summary>Reads those that are not in memory all at once.</summary>
    public async ValueTask AddAsync(IEnumerable<PageKey> keys)
    {
        foreach (var pin in keys.Distinct().Where(key => !_pages.ContainsKey(key)).Select(key => ledger.PinAsync(key).AsTask()).ToList())
        {
            Add(await pin);
        }
    }

    public void Dispose()
    {
        foreach (var page in _pages.Values)
        {
            ledger.Unpin(page);
        }

        _pages.Clear();
    }
}
