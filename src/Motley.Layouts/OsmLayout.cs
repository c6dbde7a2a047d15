using System.Collections.Concurrent;

namespace Motley.Layouts;

/// <summary>
/// Orthogonal striping and mirroring (RAID-x), as Gonzalez and Cortes describe it. Data is striped over all C members from the start of
/// the slab. A stripe is C - 1 cells of it, and their mirrors lie together on the one member that has none of them.
/// <code>
///   member   0    1    2    3
///   unit 0   B0   B1   B2   B3       So reads have every disk, as in a plain stripe, and the
///   unit 1   B4   B5   B6   B7       copies of a long write go to one disk in one run.
///   unit 2   B8   B9   B10  B11
///   ...
///            M9   M6   M3   M0       Clusters of mirrors fill the slab from its end.
///            M10  M7   M4   M1
///            M11  M8   M5   M2
/// </code>
/// </summary>
internal sealed class OsmLayout : XorLayout
{
    private static readonly ConcurrentDictionary<int, OsmLayout> Known = new();

    private OsmLayout(int width)
        : base(width, 1, width - 1, width - 1, cell => [cell])
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(width, 2);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(width, MostMembers);
    }

    public static OsmLayout Of(int width) => Known.GetOrAdd(width, static width => new(width));

    public override CellSet CopiesOf(int cell) => CellSet.Of(cell) | CellSet.Of(DataCells + cell);

    public override int MemberOf(long stripe, int cell) => (int)(((stripe * DataCells) + Math.Min(cell, DataCells)) % Width);

    public override int UnitOf(int stripe, int cell, int slabUnits) => cell < DataCells
        ? (int)((((long)stripe * DataCells) + cell) / Width)
        : slabUnits - (((stripe / Width) + 1) * DataCells) + (cell - DataCells);

    /// <summary>
    /// C stripes take twice C - 1 units of every member. Of a last, partial round, the member with the first cluster fills first: it has
    /// a data cell of every stripe after that.
    /// </summary>
    public override int StripesIn(int slabUnits)
    {
        var (rounds, rest) = Math.DivRem(slabUnits, 2 * DataCells);
        return (rounds * Width) + Math.Max(0, rest - DataCells + 1);
    }

    public override string ToString() => $"osm:{Width}";
}
