using System.Runtime.CompilerServices;
using Motley.DataPath;
using Motley.Layouts;
using Motley.Ledgers;
using Motley.Logs;
using Motley.Membership;
using Motley.Runtime;
using Motley.Scheduling;

namespace Motley.Commits;

/// <summary>
/// Takes some rows to the disks, in as many batches as the logs need, without ever opening a write hole.
/// <code>
///   1. directory   which members the batch will go without
///   2. log         new checksums, and the cells that replace others;  fresh cells go home;  flush every disk
///   3. directory   which members were lost meanwhile                   -- the batch is now committed
///   4. home        the logged cells, any shadows, the ledger in memory -- durable with the next flush
/// </code>
/// Until step 3 the old version of every row is whole at home. From then on the new one is whole, at home or in the logs.
/// Each disk logs its own cells, so the log survives what the group survives.
/// <para>
/// A page that is not stored says "zeros" whatever the disks hold, so its rows have no old version to protect. A stream leaves such
/// pages unlogged: their rows take no record and no flush, and are committed by the checkpoint that stores the page.
/// </para>
/// Once it is cleared it can take other rows, and then allocates nothing.
/// </summary>
internal sealed class Shipment
{
    private readonly Store _store;
    private readonly Streams _streams;
    private readonly Log _log;
    private readonly PinnedPages _pages;
    private readonly Scratch _scratch;
    private readonly RowEncoder _encoder;
    private readonly Transfer _transfer = new();
    private readonly List<CachedRow> _admitted = [];
    private readonly List<PageKey> _missing = [];
    private readonly List<(RowUpdate Update, LedgerPage Page)> _batch = [];
    private readonly Predicate<CachedRow> _cannotBeStored;
    private readonly Predicate<(RowUpdate Update, LedgerPage Page)> _isLost;
    private List<RowUpdate> _updates = [];
    private int _next;
    private ValueTask _writing;

    public Shipment(Store store, Streams streams, Log log)
    {
        (_store, _streams, _log) = (store, streams, log);
        (_pages, _scratch) = (new PinnedPages(store.Ledger, Priority.Commit), new Scratch(store.Blocks));
        _encoder = new RowEncoder(store.Vitals, _pages, _scratch, new Scratch(store.Blocks));
        (_cannotBeStored, _isLost) = (CannotBeStored, row => !Admit(row.Update.Key));
    }

    /// <summary>In the order of the disks.</summary>
    public List<CachedRow> Rows { get; } = [];

    /// <summary>Some rows are in no batch yet.</summary>
    public bool HasMore => _next < _updates.Count;

    /// <summary>The batch that was started last has records in the logs.</summary>
    public bool IsLogged { get; private set; }

    /// <summary>Returns whether it had cells to read, and they took no time.</summary>
    /// <param name="areReadsInstant">What the last shipment found.</param>
    [AsyncMethodBuilder(typeof(Pooled<>))]
    public async ValueTask<bool> EncodeAsync(bool areReadsInstant)
    {
        if (!TryPinPages())
        {
            // The last batch has left the heads at the far end, and the cells are read from the near one.
            await _pages.AddAsync(_missing.OrderByDescending(page => page.Group.Id));
        }

        if (_pages.HasUnreadable)
        {
            await RereadPagesAsync();
        }

        _admitted.RemoveAll(_cannotBeStored);
        _encoder.AreReadsInstant = areReadsInstant;
        (_updates, _next) = (await _encoder.EncodeAsync(_admitted), 0);
        return _encoder.AreReadsInstant;
    }

    /// <summary>Returns once the writes of step 2 are under way.</summary>
    [AsyncMethodBuilder(typeof(Pooled))]
    public async ValueTask StartBatchAsync()
    {
        TakeBatch();
        Invariant.Holds(_batch.Count > 0 || !HasMore || _log.Rows > 0, _updates.Count);
        await _store.DirectoryWriter.SettleAsync();

        _transfer.Clear();
        IsLogged = _log.Append(_transfer);
        foreach (var (update, _) in _batch)
        {
            AddCells(update, update.Fresh);
        }

#pragma warning disable CA2012 // It is awaited once, when the batch is finished.
        _writing = _transfer.WriteAsync();
#pragma warning restore CA2012
    }

    /// <summary>Returns false if some of the batch was lost with its disks.</summary>
    [AsyncMethodBuilder(typeof(Pooled<>))]
    public async ValueTask<bool> FinishBatchAsync()
    {
        await _writing;
        await (IsLogged ? _store.FlushAsync() : default);

        var lost = _batch.RemoveAll(_isLost);
        await _store.DirectoryWriter.SettleAsync();

        using var pass = await _store.Gate.CloseAsync();
        _transfer.Clear();
        foreach (var (update, _) in _batch)
        {
            AddCells(update, update.Logged);
            AddShadows(update);
        }

        await _transfer.WriteAsync();
        foreach (var (update, page) in _batch)
        {
            _store.Ledger.Update(page, update.Key.Index, update.Sums);
        }

        return lost == 0;
    }

    public void Clear()
    {
        Rows.Clear();
        _pages.Dispose();
        _scratch.Dispose();
    }

    /// <summary>Lists the rows that can be written, and those of their pages that must be read first.</summary>
    private bool TryPinPages()
    {
        _admitted.Clear();
        _missing.Clear();
        foreach (var row in Rows)
        {
            if (!row.Key.Group.IsDropped && Admit(row.Key))
            {
                if ((_admitted is not [.., var last] || last.Key.Page != row.Key.Page) && !_pages.TryAdd(row.Key.Page))
                {
                    _missing.Add(row.Key.Page);
                }

                _admitted.Add(row);
            }
        }

        return _missing.Count == 0;
    }

    private async Task RereadPagesAsync()
    {
        var rereads = new Rereads(_store.Vitals);
        while (_pages.Keys.Select(key => _pages[key]).Where(page => page is { IsUnreadable: true, UnreadCopies: [_, ..] }).ToList()
            is [_, ..] unread && await rereads.WaitAsync([.. unread.SelectMany(page => page.UnreadCopies)]))
        {
            foreach (var page in unread)
            {
                _store.Ledger.Forget(page.Key);
                await _pages.AddAsync(page.Key);
            }
        }
    }

    /// <summary>A page that is lost can be started afresh, unless a disk that is away may have a sound copy.</summary>
    private bool CannotBeStored(CachedRow row) => _pages[row.Key.Page] is { IsUnreadable: true, Key: var (group, page) }
        && group.PlacesOfPage(page).Any(place => !place.Disk.InService && !place.IsStale) && !Lose(row.Key);

    /// <summary>Takes updates for as long as the logs have room.</summary>
    private void TakeBatch()
    {
        _batch.Clear();
        for (; HasMore; _next++)
        {
            var (update, last) = (_updates[_next], _batch.Count > 0 ? _batch[^1].Page : null);
            var page = last?.Key == update.Key.Page ? last : _pages[update.Key.Page];
            if (Admit(update.Key))
            {
                if (!TryLog(update, page, isFirstChange: !page.IsDirty && page != last))
                {
                    break;
                }

                _batch.Add((update, page));
            }
        }
    }

    private bool TryLog(RowUpdate update, LedgerPage page, bool isFirstChange)
    {
        page.IsUnlogged |= isFirstChange && !page.Key.IsStored && (_streams.IsFlowing || _log.HasUnloggedRows);
        if (page.IsUnlogged)
        {
            _log.HasUnloggedRows = true;
            return true;
        }

        update.PageWasBlank = !page.Key.IsStored;
        update.PageImage = isFirstChange && page.Key.IsStored ? page.Encode(_store.Directory.Id, _scratch.Rent()) : default;
        return _log.TryAdd(update);
    }

    private void AddCells(RowUpdate update, CellSet cells)
    {
        foreach (var cell in cells)
        {
            var place = update.Group.PlaceOf(update.Key.Index, cell);
            _transfer.Add(place.Disk, place.OffsetBytes, update.Values[cell]);
        }
    }

    private void AddShadows(RowUpdate update)
    {
        if (update.Group.Shadows.Length > 0)
        {
            foreach (var (cell, place) in update.Group.ShadowsOf(update.Key.Index, update.Logged | update.Fresh))
            {
                _transfer.Add(place.Disk, place.OffsetBytes, update.Values[cell]);
            }
        }
    }

    private bool Admit(RowKey row) => _store.Directory.TryMarkStale(row.Group) || Lose(row);

    /// <summary>Returns false.</summary>
    private bool Lose(RowKey row)
    {
        _store.Lose(row);
        return false;
    }
}
