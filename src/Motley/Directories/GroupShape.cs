using Motley.Format;
using Motley.Layouts;
using Motley.Ledgers;
using Motley.Runtime;

namespace Motley.Directories;

/// <summary>
/// The arithmetic that all groups of one layout share. A row is one block of every cell of a stripe: the smallest thing that the
/// code closes over, and the unit of the log and the ledger.
/// <code>
///                  cell 0   cell 1   parity
///   stripe 0  row 0  b0       b16      p         The group's data blocks b0, b1, ... fill one cell
///             ...                                after another. Row r lies r blocks into the
///             row 15 b15      b31      p         payload of each slab.
///   stripe 1  row 16 b32      b48      p
/// </code>
/// The copies of the ledger's pages are dealt out to the members in turn, so the copies of one page are on different disks.
/// </summary>
internal sealed class GroupShape
{
    private const int MostPageCopies = 6;

    private readonly int _unitBlocks;
    private readonly int _stripeBlocks;

    public GroupShape(Layout layout, PoolGeometry pool)
    {
        Layout = layout;
        Pool = pool;
        _unitBlocks = pool.UnitBytes / Block.Bytes;
        _stripeBlocks = _unitBlocks * layout.DataCells;
        Rows = (int)(pool.PayloadBytes / Block.Bytes);
        RowsPerPage = LedgerPage.Entries / layout.Cells;
        Pages = (Rows + RowsPerPage - 1) / RowsPerPage;

        // A page speaks for a thousand times its own size, so it survives one more failure than the data.
        var wanted = Math.Min(MostPageCopies, layout.DataCells == 1 ? 2 * layout.Width : layout.Tolerance + 2);
        PageCopies = (int)Math.Min(wanted, pool.LedgerBytes / Block.Bytes * layout.Width / Pages);
        Invariant.Holds(pool.IsBare || PageCopies >= layout.Tolerance + 2, (layout, pool));
    }

    public Layout Layout { get; }

    public PoolGeometry Pool { get; }

    public int Rows { get; }

    public int RowsPerStripe => _unitBlocks;

    public int Stripes => Rows / _unitBlocks;

    public int RowsPerPage { get; }

    public int Pages { get; }

    public int PageCopies { get; }

    public int Extents => Layout.DataCells * Pool.ExtentsPerSlab;

    public (int Row, int Cell) Locate(long groupBlock)
    {
        var (stripe, inStripe) = Math.DivRem(groupBlock, _stripeBlocks);
        var (cell, inCell) = Math.DivRem((int)inStripe, _unitBlocks);
        return (((int)stripe * _unitBlocks) + inCell, cell);
    }

    public long BlockOf(int row, int cell) => ((long)StripeOf(row) * _stripeBlocks) + (cell * _unitBlocks) + (row % _unitBlocks);

    /// <summary>The cells of a stripe that lie on some members.</summary>
    public CellSet CellsOn(int stripe, MemberSet members)
    {
        var cells = CellSet.None;
        for (var cell = 0; !members.IsEmpty && cell < Layout.Cells; cell++)
        {
            cells |= members.Contains(Layout.MemberOf(stripe, cell)) ? CellSet.Of(cell) : CellSet.None;
        }

        return cells;
    }

    public int StripeOf(int row) => row / _unitBlocks;

    public int MemberOf(int row, int cell) => Layout.MemberOf(StripeOf(row), cell);

    /// <summary>The rows of the stripe that this row is in.</summary>
    public (int First, int End) RowsAround(int row) => (StripeOf(row) * _unitBlocks, (StripeOf(row) + 1) * _unitBlocks);

    public int PageOf(int row) => row / RowsPerPage;

    public (int First, int End) RowsOf(int page) => (page * RowsPerPage, Math.Min(Rows, (page + 1) * RowsPerPage));

    /// <summary>The data blocks of every stripe that has a row in this page.</summary>
    public (long First, long End) BlocksAround(int page) =>
        ((long)StripeOf(RowsOf(page).First) * _stripeBlocks, (StripeOf(RowsOf(page).End - 1) + 1L) * _stripeBlocks);

    /// <summary>The first page that has a row in the stripe of this data block.</summary>
    public int FirstPageAround(long groupBlock) => PageOf((int)(groupBlock / _stripeBlocks) * _unitBlocks);

    /// <summary>Which member holds a copy of a page, and how many blocks into its ledger area.</summary>
    public (int Member, int Slot) PlaceOf(int page, int copy)
    {
        var (slot, member) = Math.DivRem((page * PageCopies) + copy, Layout.Width);
        return (member, slot);
    }

    public MemberSet HoldersOf(int page)
    {
        var members = MemberSet.None;
        for (var copy = 0; copy < PageCopies; copy++)
        {
            members |= MemberSet.Of(PlaceOf(page, copy).Member);
        }

        return members;
    }
}
