using System.Collections.Concurrent;

namespace Motley.Layouts;

/// <summary>
/// K data cells and M parity cells, one on each member, of which any K determine the rest. M = 0 is a plain stripe, and K = 1 a mirror.
/// <code>
///   member     0   1   2   3      Each stripe starts where the data of the last ended (Lee and Katz's left-symmetric
///   stripe 0   D0  D1  D2  P      placement), so parity is spread evenly and consecutive data cells visit
///   stripe 1   D1  D2  P   D0     every member in turn.
///   stripe 2   D2  P   D0  D1
/// </code>
/// A write takes the cheaper of two ways to the new parity: a small write adds the change to the old parity; a reconstructing
/// write encodes the whole stripe anew, and reads nothing if the whole stripe is given. The code itself is a subclass's.
/// </summary>
internal abstract class ParityLayout : Layout
{
    private const int MostRememberedPlans = 1024;

    private readonly ConcurrentDictionary<Question, Plan> _plans = new();

    protected ParityLayout(int dataCells, int parityCells)
        : base(dataCells + parityCells, parityCells, dataCells, dataCells + parityCells)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(dataCells, 1);
        ArgumentOutOfRangeException.ThrowIfNegative(parityCells);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(Width, MostMembers);
    }

    private enum PlanKind
    {
        Read,
        SmallWrite,
        ReconstructingWrite,
    }

    public override int SourcesNeeded => DataCells;

    public override CellSet CopiesOf(int cell) => DataCells == 1 ? Data | Redundancy : CellSet.Of(cell);

    public override int MemberOf(long stripe, int cell) => (int)((cell + (stripe * DataCells)) % Width);

    public override CellSet Unrecoverable(CellSet unavailable) => unavailable.Count > Tolerance ? unavailable : CellSet.None;

    public override Plan? PlanRead(CellSet wanted, CellSet unavailable)
    {
        var lost = wanted & unavailable;
        return !lost.IsEmpty && unavailable.Count > Tolerance
            ? null
            : Remembered(new(PlanKind.Read, wanted - lost, lost, lost.IsEmpty ? CellSet.None : unavailable));
    }

    public override Plan? PlanWrite(CellSet written, CellSet redundancy, CellSet unavailable, CellSet free = default)
    {
        var kept = redundancy.IsEmpty ? CellSet.None : Data - written;
        var mustDecode = !(kept & unavailable).IsEmpty;
        var smallReads = written | redundancy;
        if ((smallReads & unavailable).IsEmpty && (mustDecode || (smallReads - free).Count < (kept - free).Count))
        {
            return Remembered(new(PlanKind.SmallWrite, written, redundancy, CellSet.None));
        }

        return mustDecode && unavailable.Count > Tolerance
            ? null
            : Remembered(new(PlanKind.ReconstructingWrite, written, redundancy, mustDecode ? unavailable : CellSet.None));
    }

    /// <summary>Expresses each computed cell in its own old bytes, and the old and new bytes of the written cells.</summary>
    protected abstract Plan Amend(CellSet written, CellSet computed);

    /// <summary>Expresses the computed cells in the given data cells and, for the other data, in K cells that can be read.</summary>
    protected abstract Plan Solve(CellSet given, CellSet computed, CellSet unavailable);

    private Plan Remembered(Question question)
    {
        if (_plans.TryGetValue(question, out var plan))
        {
            return plan;
        }

        if (_plans.Count >= MostRememberedPlans)
        {
            _plans.Clear();
        }

        var (access, cells, computed, unavailable) = question;
        var (alsoRead, given) = access == PlanKind.Read ? (cells, CellSet.None) : (CellSet.None, cells);
        plan = computed.IsEmpty ? XorPlan.Plain(CellSet.None, given)
            : access == PlanKind.SmallWrite ? Amend(given, computed) with { IsSmallWrite = true }
            : Solve(given, computed, unavailable);
        return _plans[question] = plan with { Reads = plan.Inputs | alsoRead };
    }

    private readonly record struct Question(PlanKind PlanKind, CellSet Cells, CellSet Computed, CellSet Unavailable);
}
