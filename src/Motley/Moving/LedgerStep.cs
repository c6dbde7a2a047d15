using Motley.DataPath;
using Motley.Directories;
using Motley.Ledgers;
using Motley.Membership;
using Motley.Runtime;

namespace Motley.Moving;

/// <summary>
/// A step of a real pool. An output is written only if it matches its checksum while the gate holds commits off, so neither a client's
/// write nor a damaged source can slip through. A check holds every source to its checksum as well.
/// </summary>
internal sealed class LedgerStep(Errand errand, int[] stripes, Workshop shop, Store store, PinnedPages pages, RowMender mender)
    : Step(errand, stripes, shop)
{
    private readonly HashSet<int> _doubtfulRows = [];
    private LedgerPage? _lastPage;

    public override void Release() => pages.Dispose();

    protected override void Screen(int stripe, int cell, Memory<byte> bytes)
    {
        for (var at = 0; at < RowsPerStripe; at++)
        {
            var row = (stripe * RowsPerStripe) + at;
            var sum = PageOf(row)[row][cell];
            var block = bytes.Span.Slice(at * Block.Bytes, Block.Bytes);
            if (Errand.IsCheck && !sum.IsZero && !sum.Matches(block))
            {
                _doubtfulRows.Add(row);
            }

            if (sum.IsZero || sum.IsOrphan)
            {
                block.Clear();
            }
        }
    }

    protected override async Task PlaceAsync(List<Piece> run)
    {
        using var pass = await store.Gate.ShareAsync();
        var transfer = new Transfer();
        foreach (var piece in Errand.IsStillWanted ? run : [])
        {
            AddSoundBlocks(transfer, piece.Stripe, piece.Cell);
        }

        await RowMender.WriteAsync(transfer, Errand);
    }

    protected override async Task FinishAsync()
    {
        foreach (var stripe in Errand.IsCheck ? Stripes : [])
        {
            CheckRedundancy(stripe);
            _doubtfulRows.UnionWith(await EchoCare.FindOutdatedAsync(Errand.Group, stripe, SumOf, store.Blocks));
        }

        await mender.MendAsync(Errand, _doubtfulRows.Order());
    }

    /// <summary>A block that the ledger calls zeros is left alone: a client's first write to it may be on its way.</summary>
    private void AddSoundBlocks(Transfer transfer, int stripe, int cell)
    {
        var (output, firstRow, start) = (OutputOf(stripe, cell), stripe * RowsPerStripe, 0);
        var (place, isCurrent) = (Errand.PlaceOf(firstRow, cell), IsCurrent(firstRow, firstRow + RowsPerStripe));
        var isComplete = !output.IsEmpty && !Incomplete.Contains(stripe);
        for (var at = 0; at <= RowsPerStripe; at++)
        {
            var sum = at < RowsPerStripe ? PageOf(firstRow + at)[firstRow + at][cell] : Checksum.Zero;
            if (isCurrent && isComplete && sum.HasBytes && sum.Matches(output.Span.Slice(at * Block.Bytes, Block.Bytes)))
            {
                continue;
            }

            if (at < RowsPerStripe && (sum.HasBytes || !isCurrent))
            {
                _doubtfulRows.Add(firstRow + at);
            }

            if (at > start)
            {
                transfer.Add(place.Disk, place.OffsetBytes + (start * Block.Bytes), output[(start * Block.Bytes)..(at * Block.Bytes)]);
            }

            start = at + 1;
        }
    }

    private void CheckRedundancy(int stripe)
    {
        var rows = Enumerable.Range(stripe * RowsPerStripe, RowsPerStripe);
        if (Incomplete.Contains(stripe))
        {
            _doubtfulRows.UnionWith(rows);
            return;
        }

        foreach (var cell in Errand.OutputsOf(stripe, MemberSet.None))
        {
            var output = OutputOf(stripe, cell);
            _doubtfulRows.UnionWith(
                rows.Where((row, at) => !PageOf(row)[row][cell].Matches(output.Span.Slice(at * Block.Bytes, Block.Bytes))));
        }
    }

    /// <summary>A trim may have put other pages in the place of those that were pinned.</summary>
    private bool IsCurrent(int firstRow, int endRow)
    {
        for (var page = Errand.Group.Shape.PageOf(firstRow); page <= Errand.Group.Shape.PageOf(endRow - 1); page++)
        {
            var key = new PageKey(Errand.Group, page);
            if (!store.Ledger.TryGet(key, out var current) || current != pages[key])
            {
                return false;
            }
        }

        return true;
    }

    private Checksum SumOf(int row, int cell) => PageOf(row)[row][cell];

    private LedgerPage PageOf(int row) => PageKey.OfRow(Errand.Group, row) is var key && _lastPage?.Key.Index == key.Index
        ? _lastPage
        : _lastPage = pages[key];
}
