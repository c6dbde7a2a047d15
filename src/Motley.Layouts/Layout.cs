namespace Motley.Layouts;

/// <summary>
/// Where the cells of a group's stripes lie, and what must be read and computed to reach them, given some failures.
/// Cells 0 to <see cref="DataCells"/> - 1 hold the client's bytes in order; the others are redundancy.
/// A layout is pure: it does no I/O and knows no disks, only the members 0 to <see cref="Width"/> - 1 of its group.
/// </summary>
internal abstract class Layout
{
    /// <summary>The number of slabs in a group.</summary>
    public abstract int Width { get; }

    /// <summary>Any this many members can be lost.</summary>
    public abstract int Tolerance { get; }

    public abstract int DataCells { get; }

    public abstract int Cells { get; }

    public CellSet Data => CellSet.First(DataCells);

    public CellSet Redundancy => CellSet.First(Cells) - Data;

    /// <summary>The cells that hold the very same bytes as a data cell, itself included.</summary>
    public abstract CellSet CopiesOf(int cell);

    public abstract int MemberOf(long stripe, int cell);

    /// <summary>Plans to obtain the <paramref name="wanted"/> cells, or returns null if too many are unavailable.</summary>
    public abstract Plan? PlanRead(CellSet wanted, CellSet unavailable);

    /// <summary>
    /// Plans to compute all the redundancy that changes when data cells are <paramref name="written"/>, or returns null if
    /// too many cells are unavailable. The <paramref name="free"/> cells cost nothing to read, and the
    /// <paramref name="unwanted"/> redundancy is left out.
    /// </summary>
    public abstract Plan? PlanWrite(CellSet written, CellSet unavailable, CellSet free, CellSet unwanted = default);
}
