using System.Collections.Concurrent;

namespace Motley.Layouts;

/// <summary>
/// Yu's SR-Array, which spends disks on latency. S ways of striping shorten seeks, R rotational copies on one disk shorten the wait for a
/// sector, and M mirrors survive lost disks. A stripe is one data cell and its mirrors, on each of S times R sets of members in turn.
/// <code>
///   sr:1x2x2   member   0    1    2    3
///              unit 0   D0   D0   D1   D1      The layout uses only the first 1/R of each slab's units. The rest is room for
///              unit 1   D2   D2   D3   D3      the rotational copies, which the disk's member makes, and no plan ever sees.
/// </code>
/// </summary>
internal sealed class SrLayout : Layout
{
    /// <summary>A head cannot change tracks fast enough to write more in one turn.</summary>
    public const int MostRotationalCopies = 6;

    public const int MostMirrors = 4;

    private static readonly ConcurrentDictionary<(int Ways, int Copies, int Mirrors), SrLayout> Known = new();

    private readonly ReedSolomonLayout _mirror;
    private readonly int _sets;

    private SrLayout(int ways, int copies, int mirrors)
        : base(ways * copies * mirrors, mirrors - 1, dataCells: 1, mirrors)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(Math.Min(ways, copies), 1);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(Width, MostMembers);
        (Ways, RotationalCopies, _sets, _mirror) = (ways, copies, ways * copies, ReedSolomonLayout.Of(1, mirrors - 1));
    }

    /// <summary>The S of its name.</summary>
    public int Ways { get; }

    public override int RotationalCopies { get; }

    public int Mirrors => Cells;

    public static SrLayout Of(int ways, int copies, int mirrors) =>
        Known.GetOrAdd((ways, copies, mirrors), static shape => new(shape.Ways, shape.Copies, shape.Mirrors));

    public override CellSet CopiesOf(int cell) => Data | Redundancy;

    /// <summary>The data cell moves on within its set with each round, as in a plain mirror.</summary>
    public override int MemberOf(long stripe, int cell) => (int)((stripe % _sets * Mirrors) + ((cell + (stripe / _sets)) % Mirrors));

    public override int UnitOf(int stripe, int cell, int slabUnits) => stripe / _sets;

    public override int StripesIn(int slabUnits) => slabUnits / RotationalCopies * _sets;

    public override CellSet Unrecoverable(CellSet unavailable) => _mirror.Unrecoverable(unavailable);

    public override Plan? PlanRead(CellSet wanted, CellSet unavailable) => _mirror.PlanRead(wanted, unavailable);

    public override Plan? PlanWrite(CellSet written, CellSet redundancy, CellSet unavailable, CellSet free = default) =>
        _mirror.PlanWrite(written, redundancy, unavailable, free);

    public override string ToString() => $"sr:{Ways}x{RotationalCopies}x{Mirrors}";
}
