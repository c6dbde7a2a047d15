using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Motley.Log;
using Motley.Primitives;
using Motley.Rows;

namespace Motley.Commit;

/// <summary>
/// Empties the write cache, one <see cref="WriteTransaction"/> after another, with checkpoints where they are needed. Runs on the commit
/// queue.
/// <para>
/// A hard disk that runs out of work for a moment has to wait a whole turn. So a transaction that needs no log is left trailing: it is
/// finished only once the next has started.
/// </para>
/// </summary>
internal sealed class Committer(
    Store store, Limits limits, WriteCache cache, WriteStreamDetector streams, WriteAheadLog log, Checkpointer checkpointer)
{
    private WriteTransaction _next = new(store, streams, log);
    private WriteTransaction _trailing = new(store, streams, log);
    private bool _areReadsInstant;

    /// <summary>Makes what the cache holds durable, and all that has gone before.</summary>
    /// <param name="whenDurable">May be told so as soon as the logs have it all, before it is in place.</param>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    public async ValueTask DrainAsync(Action? whenDurable = null)
    {
        await WriteRowsAsync(cache.Seal(keepUnfinishedStripe: false), whenDurable);
        await FinishTrailingAsync();
        await SettleAsync();
    }

    /// <summary>The same with a checkpoint, whose commit also makes some changes that depend on all of it being durable.</summary>
    public async Task DrainAndGiveUpAsync(Action makeChanges)
    {
        await WriteRowsAsync(cache.Seal(keepUnfinishedStripe: false));
        await FinishTrailingAsync();
        await checkpointer.RunAsync(giveUp: makeChanges);
    }

    /// <summary>Makes room in the cache, again and again if that keeps the disks busy. What leaves it need not be durable yet.</summary>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    public async ValueTask MakeRoomAsync(Func<bool> mayGoOn)
    {
        do
        {
            await WriteRowsAsync(cache.Seal(keepUnfinishedStripe: true));
        }
        while (_trailing.Rows.Count > 0 && mayGoOn() && cache.CanSeal());

        await FinishTrailingAsync();
    }

    /// <summary>Stores rows that are no client's. Any that the cache holds are newer, and will follow.</summary>
    public async Task RewriteParityAsync(List<CachedRow> rows)
    {
        Invariant.Holds(_next.Rows.Count + _trailing.Rows.Count == 0, rows.Count);
        _next.Rows.AddRange(rows.OrderBy(row => row.Key));
        await _next.EncodeAsync(areReadsInstant: false);
        await _next.StartBatchAsync();
        await FinishAsync(_next);
        _next.Clear();
        await SettleAsync();
    }

    private Task SettleAsync() => log.HasUnloggedRows ? checkpointer.RunAsync() : store.MetadataWriter.SettleAsync();

    /// <summary>The old blocks that snapshots need must be durable before any of their overwrites can be.</summary>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    private async ValueTask WriteRowsAsync(ArraySegment<CachedRow> rows, Action? whenDurable = null)
    {
        var storeRows = 0;
        while (storeRows < rows.Count && rows[storeRows].Key.Group.Volume.Owner is not null)
        {
            storeRows++;
        }

        if (storeRows > 0)
        {
            await WriteInTransactionsAsync(rows[..storeRows], null);
            await FinishTrailingAsync();
        }

        await WriteInTransactionsAsync(rows[storeRows..], whenDurable);
    }

    /// <summary>Cuts the rows into transactions of about one size.</summary>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    private async ValueTask WriteInTransactionsAsync(ArraySegment<CachedRow> rows, Action? whenDurable)
    {
        var cells = 0;
        foreach (var row in rows)
        {
            cells += row.Key.Group.Layout.Cells;
        }

        for (var index = 0; index < rows.Count;)
        {
            var mostCells = _areReadsInstant ? limits.InstantBatchCells : limits.BatchCells;
            var cellsLeftAfter = cells - (cells / ((cells / mostCells) + 1));
            for (; index < rows.Count && cells >= cellsLeftAfter; cells -= rows[index++].Key.Group.Layout.Cells)
            {
                _next.Rows.Add(rows[index]);
            }

            if (_areReadsInstant)
            {
                // Nothing else here waits, so without this the clients would stand idle until all the rows were done.
                await Task.Yield();
            }

            _areReadsInstant = await _next.EncodeAsync(_areReadsInstant);
            await _next.StartBatchAsync();
            await FinishTrailingAsync();
            if (_next.IsLogged || _next.HasMore || checkpointer.IsDue)
            {
                await FinishAsync(_next, index == rows.Count ? whenDurable : null);
                Release(_next);
            }
            else
            {
                (_next, _trailing) = (_trailing, _next);
            }
        }
    }

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    private async ValueTask FinishTrailingAsync()
    {
        if (_trailing.Rows.Count > 0)
        {
            await _trailing.FinishBatchAsync();
            Release(_trailing);
        }
    }

    private void Release(WriteTransaction transaction)
    {
        cache.Release(CollectionsMarshal.AsSpan(transaction.Rows));
        transaction.Clear();
    }

    /// <summary>Finishes the batch that is under way, and does the transaction's others. No other transaction may be under way.</summary>
    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    private async ValueTask FinishAsync(WriteTransaction transaction, Action? whenDurable = null)
    {
        Invariant.Holds(_trailing.Rows.Count == 0, _trailing.Rows.Count);
        while (true)
        {
            // A row that was logged and then lost must not be followed by a batch, which would make it look committed.
            var isAllStored = await transaction.FinishBatchAsync(transaction.HasMore || log.HasUnloggedRows ? null : whenDurable);
            if (!isAllStored || transaction.HasMore || checkpointer.IsDue)
            {
                await checkpointer.RunAsync();
            }

            if (!transaction.HasMore)
            {
                return;
            }

            await transaction.StartBatchAsync();
        }
    }
}
