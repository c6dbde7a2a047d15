using System.Runtime.CompilerServices;
using Motley.Checksums;
using Motley.Devices.Scheduling;
using Motley.Layouts;
using Motley.Log;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;

namespace Motley.Commit;

/// <summary>
/// Takes some rows to the disks, in as many batches as the logs need, without ever opening a write hole.
/// <code>
///   1. metadata   which members the batch will go without
///   2. log        new checksums, and the cells that replace others;  fresh cells in place;  flush every disk
///   3. metadata   which members were lost meanwhile                                    -- the batch is now committed
///   4. in place   the logged cells, any rebuild targets, the checksums in memory       -- durable with the next flush
/// </code>
/// Until step 3 the old version of every row is whole in place. From then on the new one is whole, in place or in the logs.
/// Each disk logs its own cells, so the log survives what the group survives.
/// <para>
/// A page that is not stored says "zeros" whatever the disks hold, so its rows have no old version to protect. A stream leaves such
/// pages unlogged: their rows take no record and no flush, and are committed by the checkpoint that stores the page.
/// </para>
/// Once it is cleared it can take other rows, and then allocates nothing.
/// </summary>
internal sealed class WriteTransaction
{
    private readonly Store _store;
    private readonly WriteStreamDetector _streams;
    private readonly WriteAheadLog _log;
    private readonly PinnedPages _pages;
    private readonly BufferScope _scratch;
    private readonly RowEncoder _encoder;
    private readonly IoBatch _io = new();
    private readonly List<CachedRow> _admitted = [];
    private readonly List<PageKey> _missing = [];
    private readonly List<(RowUpdate Update, ChecksumPage Page)> _batch = [];
    private readonly Predicate<CachedRow> _cannotBeStored;
    private readonly Predicate<(RowUpdate Update, ChecksumPage Page)> _isLost;
    private List<RowUpdate> _updates = [];
    private int _next;
    private ValueTask _writing;

    public WriteTransaction(Store store, WriteStreamDetector streams, WriteAheadLog log)
    {
        (_store, _streams, _log) = (store, streams, log);
        (_pages, _scratch) = (new PinnedPages(store.Checksums, Priority.Commit), new BufferScope(store.Blocks));
        _encoder = new RowEncoder(store.RunState, _pages, _scratch, new BufferScope(store.Blocks));
        (_cannotBeStored, _isLost) = (LoseIfPageIsAway, row => !Admit(row.Update.Key));
    }

    /// <summary>In the order of the disks.</summary>
    public List<CachedRow> Rows { get; } = [];

    /// <summary>Some rows are in no batch yet.</summary>
    public bool HasMore => _next < _updates.Count;

    /// <summary>The batch that was started last has records in the logs.</summary>
    public bool IsLogged { get; private set; }

    /// <summary>Returns whether it had cells to read, and they took no time.</summary>
    /// <param name="areReadsInstant">What the last transaction found.</param>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder<>))]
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
    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    public async ValueTask StartBatchAsync()
    {
        TakeBatch();
        Invariant.Holds(_batch.Count > 0 || !HasMore || _log.Rows > 0, _updates.Count);
        await _store.MetadataWriter.SettleAsync();

        _io.Clear();
        IsLogged = _log.Append(_io);
        foreach (var (update, _) in _batch)
        {
            Invariant.Holds((update.Fresh & update.Replaced).IsEmpty, update.Key);
            AddCells(update, update.Fresh);
        }

#pragma warning disable CA2012 // It is awaited once, when the batch is finished.
        _writing = _io.WriteAsync();
#pragma warning restore CA2012
    }

    /// <summary>Returns false if some of the batch was lost with its disks.</summary>
    /// <param name="whenCommitted">Is called after step 3, unless some was.</param>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder<>))]
    public async ValueTask<bool> FinishBatchAsync(Action? whenCommitted = null)
    {
        await _writing;
        if (IsLogged)
        {
            await _store.FlushAsync();
        }

        var lost = _batch.RemoveAll(_isLost);
        await _store.MetadataWriter.SettleAsync();

        if (lost == 0)
        {
            whenCommitted?.Invoke();
        }

        using var held = await _store.RowLock.EnterExclusiveAsync();
        _io.Clear();
        foreach (var (update, _) in _batch)
        {
            AddCells(update, update.Logged);
            AddRebuildTargets(update);
        }

        await _io.WriteAsync();
        foreach (var (update, page) in _batch)
        {
            _store.Checksums.Update(page, update.Key.Index, update.Sums);
        }

        return lost == 0;
    }

    public void Clear()
    {
        Invariant.Holds(!HasMore, (_next, _updates.Count));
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
        var rereads = new ReadRetryPolicy(_store.RunState);
        while (_pages.Keys.Select(key => _pages[key]).Where(page => page is { IsUnreadable: true, UnreadCopies: [_, ..] }).ToList()
            is [_, ..] unread && await rereads.WaitAsync([.. unread.SelectMany(page => page.UnreadCopies)]))
        {
            foreach (var page in unread)
            {
                _store.Checksums.Forget(page.Key);
                await _pages.AddAsync(page.Key);
            }
        }
    }

    /// <summary>A page that is lost can be started afresh, unless a disk that is away may have a sound copy.</summary>
    private bool LoseIfPageIsAway(CachedRow row)
    {
        var isAway = _pages[row.Key.Page] is { IsUnreadable: true, Key: var (group, page) } && HasCopyAway(group, page);
        if (isAway)
        {
            _store.Lose(row.Key);
        }

        return isAway;

        static bool HasCopyAway(Group group, int page) =>
            group.AddressesOfPage(page).Any(address => !address.Disk.InService && !address.IsStale);
    }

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

    private bool TryLog(RowUpdate update, ChecksumPage page, bool isFirstChange)
    {
        page.IsUnlogged |= isFirstChange && !page.Key.IsStored && (_streams.IsFlowing || _log.HasUnloggedRows)
                    && page.Key.Group.Volume.Owner is null;
        if (page.IsUnlogged)
        {
            Invariant.Holds(!page.Key.IsStored, page.Key);
            _log.HasUnloggedRows = true;
            return true;
        }

        update.PageWasBlank = !page.Key.IsStored;
        update.PageImage = isFirstChange && page.Key.IsStored ? page.Encode(_store.Metadata.Id, _scratch.Rent()) : default;
        return _log.TryAdd(update);
    }

    private void AddCells(RowUpdate update, CellSet cells)
    {
        foreach (var cell in cells)
        {
            var address = update.Group.AddressOf(update.Key.Index, cell);
            _io.Add(address.Disk, address.OffsetBytes, update.Values[cell]);
        }
    }

    private void AddRebuildTargets(RowUpdate update)
    {
        if (update.Group.RebuildTargets.Length > 0)
        {
            foreach (var (cell, address) in update.Group.RebuildTargetsOf(update.Key.Index, update.Logged | update.Fresh))
            {
                _io.Add(address.Disk, address.OffsetBytes, update.Values[cell]);
            }
        }
    }

    /// <summary>Records the members that a row will go without. If they are too many the row is lost, and this returns false.</summary>
    /// <remarks>So it is if its old blocks may have been lost on their way to the snapshot store.</remarks>
    private bool Admit(RowKey row)
    {
        var isTolerated = row.Group.Volume.Versions.Store?.HasLostWrites != true && _store.Metadata.TryMarkStale(row.Group);
        if (!isTolerated)
        {
            _store.Lose(row);
        }

        return isTolerated;
    }
}
