using Motley.Format;
using Motley.Layouts;
using Motley.Primitives;

namespace Motley.Metadata;

/// <summary>
/// The arithmetic that all groups of one layout share. A row is one block of every cell of a stripe: the smallest thing that the
/// code closes over, and the unit of the log and the checksum table.
/// <code>
///                  cell 0   cell 1   parity
///   stripe 0  row 0  b0       b16      p         The group's data blocks b0, b1, ... fill one cell
///             ...                                after another. The layout says in which unit of
///             row 15 b15      b31      p         which slab each cell lies.
///   stripe 1  row 16 b32      b48      p
/// </code>
/// Data moves on to the next cell, and the layout to its next placement, with each *turn*: one stripe, or in an unstriped group as many
/// as an extent fills.
/// The copies of the checksum table's pages are dealt out to the members in turn, so the copies of one page are on different disks.
/// </summary>
internal sealed class GroupShape
{
    /// <summary>The checksums in a checksum page.</summary>
    public const int PageEntries = 510;

    private const int MostPageCopies = 6;

    private readonly int _unitBlocks;
    private readonly int _slabUnits;
    private readonly int _turnRows;

    public GroupShape(Layout layout, PoolGeometry pool)
    {
        Layout = layout;
        Pool = pool;
        _unitBlocks = pool.UnitBytes / Block.Bytes;
        _slabUnits = (int)(pool.PayloadBytes / pool.UnitBytes);
        _turnRows = layout.IsUnstriped ? pool.ExtentBlocks : _unitBlocks;
        TurnBlocks = (long)_turnRows * layout.DataCells;
        Stripes = layout.StripesIn(_slabUnits);
        Rows = Stripes * _unitBlocks;
        Extents = (int)((long)Rows * layout.DataCells / pool.ExtentBlocks);
        RowsPerPage = PageEntries / layout.Cells;
        Pages = (Rows + RowsPerPage - 1) / RowsPerPage;

        // A page speaks for a thousand times its own size, so it survives one more failure than the data.
        var wanted = Math.Min(MostPageCopies, layout.DataCells == 1 ? 2 * layout.Width : layout.Tolerance + 2);
        PageCopies = (int)Math.Min(wanted, pool.ChecksumAreaBytes / Block.Bytes * layout.Width / Math.Max(1, Pages));
        Invariant.Holds(pool.IsBare || PageCopies >= layout.Tolerance + 2, (layout, pool));
    }

    public Layout Layout { get; }

    public PoolGeometry Pool { get; }

    public int Rows { get; }

    public int RowsPerStripe => _unitBlocks;

    public int Stripes { get; }

    /// <summary>The blocks of a slab's payload that the layout may use. The rest is for rotational copies.</summary>
    public long OfferedBlocks => (long)(_slabUnits / Layout.RotationalCopies) * _unitBlocks;

    public int Turns => Rows / _turnRows;

    /// <summary>The data blocks of one turn.</summary>
    public long TurnBlocks { get; }

    public int RowsPerPage { get; }

    public int Pages { get; }

    public int PageCopies { get; }

    public int Extents { get; }

    public (int Row, int Cell) Locate(GroupBlock groupBlock)
    {
        var (turn, inTurn) = Math.DivRem(groupBlock.Index, TurnBlocks);
        var (cell, inCell) = Math.DivRem((int)inTurn, _turnRows);
        return (((int)turn * _turnRows) + inCell, cell);
    }

    public GroupBlock BlockOf(int row, int cell) => new((row / _turnRows * TurnBlocks) + ((long)cell * _turnRows) + (row % _turnRows));

    public GroupBlock StartOf(int slot) => new((long)slot * Pool.ExtentBlocks);

    public int SlotOf(GroupBlock groupBlock) => (int)(groupBlock.Index / Pool.ExtentBlocks);

    /// <summary>How many data blocks from this one on meet each stripe only once.</summary>
    public long BlocksInOrder(GroupBlock groupBlock) =>
        _turnRows == _unitBlocks ? long.MaxValue : _turnRows - (groupBlock.Index % _turnRows);

    /// <summary>The cells of a stripe that lie on some members.</summary>
    public CellSet CellsOn(int stripe, MemberSet members)
    {
        if (members.IsEmpty)
        {
            return CellSet.None;
        }

        Span<ulong> words = stackalloc ulong[(Layout.MostCells / 64) + 1];
        for (int cell = 0, turn = stripe * _unitBlocks / _turnRows; cell < Layout.Cells; cell++)
        {
            words[cell / 64] |= members.Contains(Layout.MemberOf(turn, cell)) ? 1UL << cell : 0;
        }

        return Layout.Cells <= 64 ? new CellSet(words[0]) : new CellSet(words);
    }

    public int StripeOf(int row) => row / _unitBlocks;

    public int MemberOf(int row, int cell) => Layout.MemberOf(row / _turnRows, cell);

    /// <summary>How many units into the payload of its slab a cell lies.</summary>
    public int UnitOf(int stripe, int cell) => Layout.UnitOf(stripe, cell, _slabUnits);

    /// <summary>Where in its slab one block of a cell lies.</summary>
    public long OffsetBytesOf(int row, int cell)
    {
        var (stripe, inUnit) = Math.DivRem(row, _unitBlocks);
        return Pool.ChecksumAreaBytes + ((((long)UnitOf(stripe, cell) * _unitBlocks) + inUnit) * Block.Bytes);
    }

    /// <summary>The rows of the stripe that this row is in.</summary>
    public (int First, int End) RowsAround(int row) => (StripeOf(row) * _unitBlocks, (StripeOf(row) + 1) * _unitBlocks);

    public int PageOf(int row) => row / RowsPerPage;

    public (int First, int End) RowsOf(int page) => (page * RowsPerPage, Math.Min(Rows, (page + 1) * RowsPerPage));

    /// <summary>The data blocks of every turn that has a row in this page.</summary>
    public (GroupBlock First, GroupBlock End) BlocksAround(int page) =>
        (new(RowsOf(page).First / _turnRows * TurnBlocks), new((((RowsOf(page).End - 1) / _turnRows) + 1) * TurnBlocks));

    /// <summary>The first page that has a row in the turn of this data block.</summary>
    public int FirstPageAround(GroupBlock groupBlock) => PageOf((int)(groupBlock.Index / TurnBlocks) * _turnRows);

    /// <summary>Which member holds a copy of a page, and how many blocks into its checksum area.</summary>
    public (int Member, int Slot) SlotOfPage(int page, int copy)
    {
        var (slot, member) = Math.DivRem((page * PageCopies) + copy, Layout.Width);
        return (member, slot);
    }

    public MemberSet HoldersOf(int page)
    {
        var members = MemberSet.None;
        for (var copy = 0; copy < PageCopies; copy++)
        {
            members |= MemberSet.Of(SlotOfPage(page, copy).Member);
        }

        return members;
    }
}
