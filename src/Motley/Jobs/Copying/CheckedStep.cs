using Motley.Checksums;
using Motley.Jobs.Repair;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;

namespace Motley.Jobs.Copying;

/// <summary>
/// A step of a real pool. An output is written only if it matches its checksum while the row lock holds commits off, so neither a client's
/// write nor a damaged source can slip through. A check holds every source to its checksum as well.
/// </summary>
internal sealed class CheckedStep(
    GroupTask task, int[] stripes, PipelineResources resources, Store store, PinnedPages pages, RowRepairer repairer)
    : PipelineStep(task, stripes, resources)
{
    private readonly HashSet<int> _doubtfulRows = [];
    private ChecksumPage? _lastPage;

    public override void Release() => pages.Dispose();

    protected override void Screen(int stripe, int cell, Memory<byte> bytes)
    {
        for (var at = 0; at < RowsPerStripe; at++)
        {
            var row = (stripe * RowsPerStripe) + at;
            var sum = PageOf(row)[row][cell];
            var block = bytes.Span.Slice(at * Block.Bytes, Block.Bytes);
            if (GroupTask.IsCheck && !sum.IsZero && !sum.Matches(block))
            {
                _doubtfulRows.Add(row);
            }

            if (sum.IsZero || sum.IsUnprotected)
            {
                block.Clear();
            }
        }
    }

    protected override async Task WriteRunAsync(List<StripeCell> run)
    {
        using var held = await store.RowLock.EnterSharedAsync();
        var io = new IoBatch();
        if (GroupTask.IsStillWanted)
        {
            foreach (var piece in run)
            {
                AddSoundBlocks(io, piece.Stripe, piece.Cell);
            }
        }

        await RowRepairer.WriteAsync(io, GroupTask);
    }

    protected override async Task FinishAsync()
    {
        if (GroupTask.IsCheck)
        {
            foreach (var stripe in Stripes)
            {
                CheckRedundancy(stripe);
                _doubtfulRows.UnionWith(await ReplicaVerifier.FindOutdatedAsync(GroupTask.Group, stripe, SumOf, store.Blocks));
            }
        }

        await repairer.RepairAsync(GroupTask, _doubtfulRows.Order());
    }

    /// <summary>A block that the checksum table calls zeros is left alone: a client's first write to it may be on its way.</summary>
    private void AddSoundBlocks(IoBatch io, int stripe, int cell)
    {
        var (output, firstRow, start) = (OutputOf(stripe, cell), stripe * RowsPerStripe, 0);
        var (address, isCurrent) = (GroupTask.AddressOf(firstRow, cell), IsCurrent(firstRow, firstRow + RowsPerStripe));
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
                io.Add(address.Disk, address.OffsetBytes + (start * Block.Bytes), output[(start * Block.Bytes)..(at * Block.Bytes)]);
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

        foreach (var cell in GroupTask.OutputsOf(stripe, MemberSet.None))
        {
            var output = OutputOf(stripe, cell);
            _doubtfulRows.UnionWith(
                rows.Where((row, at) => !PageOf(row)[row][cell].Matches(output.Span.Slice(at * Block.Bytes, Block.Bytes))));
        }
    }

    /// <summary>A trim may have put other pages in the place of those that were pinned.</summary>
    private bool IsCurrent(int firstRow, int endRow)
    {
        for (var page = GroupTask.Group.Shape.PageOf(firstRow); page <= GroupTask.Group.Shape.PageOf(endRow - 1); page++)
        {
            var key = new PageKey(GroupTask.Group, page);
            if (!store.Checksums.TryGet(key, out var current) || current != pages[key])
            {
                return false;
            }
        }

        return true;
    }

    private Checksum SumOf(int row, int cell) => PageOf(row)[row][cell];

    private ChecksumPage PageOf(int row) => PageKey.OfRow(GroupTask.Group, row) is var key && _lastPage?.Key.Index == key.Index
        ? _lastPage
        : _lastPage = pages[key];
}
