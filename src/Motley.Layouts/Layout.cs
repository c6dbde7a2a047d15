namespace Motley.Layouts;

/// <summary>
/// Where the cells of a group's stripes lie, and what must be read and computed to reach them, given some failures.
/// Cells 0 to <see cref="DataCells"/> - 1 hold the client's bytes in order; the others are redundancy. A member may have any number of a
/// stripe's cells, each in one *unit* of its slab.
/// A layout is pure: it does no I/O and knows no disks, only the members 0 to <see cref="Width"/> - 1 of its group.
/// </summary>
internal abstract class Layout(int width, int tolerance, int dataCells, int cells)
{
    public const int MostMembers = 64;

    /// <summary>As many as one page of checksums holds.</summary>
    public const int MostCells = 510;

    /// <summary>The number of slabs in a group.</summary>
    public int Width { get; } = width;

    /// <summary>Any this many members can be lost.</summary>
    public int Tolerance { get; } = tolerance;

    public int DataCells { get; } = dataCells;

    public int Cells { get; } = cells;

    public CellSet Data { get; } = CellSet.First(dataCells);

    public CellSet Redundancy { get; } = CellSet.First(cells) - CellSet.First(dataCells);

    /// <summary>Any this many members give the others as cheaply as more would.</summary>
    public virtual int SourcesNeeded => Width;

    /// <summary>An extent fills one cell of many stripes, and so lies on one member. Those stripes count as one for placement.</summary>
    public virtual bool IsUnstriped => false;

    /// <summary>How often each member holds its cells. The layout then uses only that share of a slab's units, from the first on.</summary>
    public virtual int RotationalCopies => 1;

    /// <summary>The cells that hold the very same bytes as a data cell, itself included.</summary>
    public virtual CellSet CopiesOf(int cell) => CellSet.Of(cell);

    /// <summary>The redundancy that changes with some data cells.</summary>
    public virtual CellSet RedundancyOf(CellSet written) => Redundancy;

    public abstract int MemberOf(long stripe, int cell);

    /// <summary>How many units into its member's slab a cell lies.</summary>
    public virtual int UnitOf(int stripe, int cell, int slabUnits) => stripe;

    public virtual int StripesIn(int slabUnits) => slabUnits;

    /// <summary>Those of the unavailable cells that the others do not give.</summary>
    public abstract CellSet Unrecoverable(CellSet unavailable);

    /// <summary>Plans to obtain the <paramref name="wanted"/> cells, or returns null if one is unrecoverable.</summary>
    public abstract Plan? PlanRead(CellSet wanted, CellSet unavailable);

    /// <summary>
    /// Plans to compute what some <paramref name="redundancy"/> will be once data cells are <paramref name="written"/>, or returns null if
    /// that takes an unrecoverable cell. The <paramref name="free"/> cells cost nothing to read.
    /// </summary>
    public abstract Plan? PlanWrite(CellSet written, CellSet redundancy, CellSet unavailable, CellSet free = default);
}
