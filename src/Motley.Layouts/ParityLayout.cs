using System.Collections.Concurrent;
using Motley.Coding;

namespace Motley.Layouts;

/// <summary>
/// K data cells and M Reed-Solomon parity cells, one on each member. M = 0 is a plain stripe, and K = 1 is a mirror.
/// <code>
///   member     0   1   2   3      Each stripe starts where the data of the last ended (Lee and Katz's left-symmetric
///   stripe 0   D0  D1  D2  P      placement), so parity is spread evenly and consecutive data cells visit
///   stripe 1   D1  D2  P   D0     every member in turn.
///   stripe 2   D2  P   D0  D1
/// </code>
/// Every cell is a linear combination of the data cells, and any K cells determine the rest. So each plan is one matrix.
/// A write takes the cheaper of two ways to the new parity: a small write adds the change to the old parity; a reconstructing
/// write encodes the whole stripe anew, and reads nothing if the whole stripe is given.
/// </summary>
internal sealed class ParityLayout : Layout
{
    private const int MostRememberedPlans = 1024;

    private static readonly ConcurrentDictionary<(int, int), ParityLayout> Known = new();

    private readonly ConcurrentDictionary<Question, Plan> _plans = new();

    private ParityLayout(int dataCells, int parityCells)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(dataCells, 1);
        ArgumentOutOfRangeException.ThrowIfNegative(parityCells);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(parityCells, ReedSolomon.MaxParityCells);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(dataCells + parityCells, CellSet.Capacity);
        DataCells = dataCells;
        Tolerance = parityCells;
    }

    private enum Access
    {
        Read,
        SmallWrite,
        ReconstructingWrite,
    }

    public override int DataCells { get; }

    public override int Tolerance { get; }

    public override int Width => DataCells + Tolerance;

    public override int Cells => Width;

    public static ParityLayout Of(int dataCells, int parityCells) =>
        Known.GetOrAdd((dataCells, parityCells), static shape => new ParityLayout(shape.Item1, shape.Item2));

    public override CellSet CopiesOf(int cell) => DataCells == 1 ? CellSet.First(Cells) : CellSet.Of(cell);

    public override int MemberOf(long stripe, int cell) => (int)((cell + (stripe * DataCells)) % Width);

    public override Plan? PlanRead(CellSet wanted, CellSet unavailable)
    {
        var lost = wanted & unavailable;
        return !lost.IsEmpty && unavailable.Count > Tolerance
            ? null
            : Remembered(new(Access.Read, wanted - lost, lost, lost.IsEmpty ? CellSet.None : unavailable));
    }

    public override Plan? PlanWrite(CellSet written, CellSet unavailable, CellSet free, CellSet unwanted = default)
    {
        var parity = Redundancy - unwanted;
        var kept = parity.IsEmpty ? CellSet.None : Data - written;
        var mustDecode = !(kept & unavailable).IsEmpty;
        var smallReads = written | parity;
        if ((smallReads & unavailable).IsEmpty && (mustDecode || (smallReads - free).Count < (kept - free).Count))
        {
            return Remembered(new(Access.SmallWrite, written, parity, CellSet.None));
        }

        return mustDecode && unavailable.Count > Tolerance
            ? null
            : Remembered(new(Access.ReconstructingWrite, written, parity, mustDecode ? unavailable : CellSet.None));
    }

    public override string ToString() => $"{DataCells}+{Tolerance}";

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
        return _plans[question] = access switch
        {
            Access.Read => Solve(cells, CellSet.None, computed, unavailable),
            Access.SmallWrite => SmallWrite(cells, computed),
            _ => Solve(CellSet.None, cells, computed, unavailable),
        };
    }

    private Plan SmallWrite(CellSet written, CellSet computed)
    {
        var inputs = written | computed;
        var coefficients = computed.ToArray().SelectMany(parity => inputs.ToArray()
            .Select(cell => cell < DataCells ? Share(parity, cell) : cell == parity ? (byte)1 : (byte)0)
            .Concat(written.ToArray().Select(cell => Share(parity, cell))));
        var matrix = new CodingMatrix(computed.Count, inputs.Count + written.Count, [.. coefficients]);
        return new Plan(inputs, inputs, written, computed, matrix) { IsSmallWrite = true };
    }

    /// <summary>Expresses the computed cells in the given data cells and, for the other data, in K cells that can be read.</summary>
    private Plan Solve(CellSet alsoRead, CellSet given, CellSet computed, CellSet unavailable)
    {
        if (computed.IsEmpty)
        {
            return new Plan(alsoRead, CellSet.None, given, computed, null);
        }

        var basis = (CellSet.First(Cells) - unavailable).ToArray()[..DataCells];
        var outputs = computed.ToArray();
        var fromBasis = Shares(outputs, Data - given).Multiply(Shares(basis, Data).Invert());
        var columns = Enumerable.Range(0, DataCells)
            .Where(column => Enumerable.Range(0, outputs.Length).Any(output => fromBasis[output, column] != 0))
            .ToArray();
        var inputs = columns.Aggregate(CellSet.None, (cells, column) => cells | CellSet.Of(basis[column]));
        var coefficients = outputs.SelectMany((cell, output) => columns
            .Select(column => fromBasis[output, column])
            .Concat(given.ToArray().Select(data => Share(cell, data))));
        var matrix = new CodingMatrix(outputs.Length, inputs.Count + given.Count, [.. coefficients]);
        return new Plan(alsoRead | inputs, inputs, given, computed, matrix);
    }

    private CodingMatrix Shares(int[] cells, CellSet counted) => new(
        cells.Length,
        DataCells,
        [.. cells.SelectMany(cell => Data.ToArray().Select(data => counted.Contains(data) ? Share(cell, data) : (byte)0))]);

    /// <summary>The factor by which a data cell enters a cell.</summary>
    private byte Share(int cell, int data) =>
        cell >= DataCells ? ReedSolomon.Coefficient(cell - DataCells, data) : cell == data ? (byte)1 : (byte)0;

    private readonly record struct Question(Access Access, CellSet Cells, CellSet Computed, CellSet Unavailable);
}
