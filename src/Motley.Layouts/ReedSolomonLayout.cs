using System.Collections.Concurrent;
using Motley.Coding;

namespace Motley.Layouts;

/// <summary>
/// Parity by <see cref="ReedSolomon"/>. Every cell is a linear combination of the data cells, so each plan is one matrix.
/// </summary>
internal sealed class ReedSolomonLayout : ParityLayout
{
    private static readonly ConcurrentDictionary<(int Data, int Parity, bool IsUnstriped), ReedSolomonLayout> Known = new();

    private ReedSolomonLayout(int dataCells, int parityCells, bool isUnstriped)
        : base(dataCells, parityCells)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan(parityCells, ReedSolomon.MaxParityCells);
        IsUnstriped = isUnstriped;
    }

    public override bool IsUnstriped { get; }

    public static ReedSolomonLayout Of(int dataCells, int parityCells, bool isUnstriped = false) =>
        Known.GetOrAdd((dataCells, parityCells, isUnstriped), static shape => new(shape.Data, shape.Parity, shape.IsUnstriped));

    public override string ToString() => $"{DataCells}+{Tolerance}{(IsUnstriped ? ":unstriped" : "")}";

    protected override Plan Amend(CellSet written, CellSet computed)
    {
        var inputs = written | computed;
        var coefficients = computed.ToArray().SelectMany(parity => inputs.ToArray()
            .Select(cell => cell < DataCells ? Share(parity, cell) : cell == parity ? (byte)1 : (byte)0)
            .Concat(written.ToArray().Select(cell => Share(parity, cell))));
        return new MatrixPlan(inputs, written, computed, new CodingMatrix(computed.Count, inputs.Count + written.Count, [.. coefficients]));
    }

    protected override Plan Solve(CellSet given, CellSet computed, CellSet unavailable)
    {
        var basis = (CellSet.First(Cells) - unavailable).ToArray()[..DataCells];
        var outputs = computed.ToArray();
        var fromBasis = Shares(outputs, Data - given).Multiply(Shares(basis, Data).Invert());
        var columns = Enumerable.Range(0, DataCells)
            .Where(column => Enumerable.Range(0, outputs.Length).Any(output => fromBasis[output, column] != 0))
            .ToArray();
        var inputs = CellSet.Of(columns.Select(column => basis[column]));
        var coefficients = outputs.SelectMany((cell, output) => columns
            .Select(column => fromBasis[output, column])
            .Concat(given.ToArray().Select(data => Share(cell, data))));
        return new MatrixPlan(inputs, given, computed, new CodingMatrix(outputs.Length, inputs.Count + given.Count, [.. coefficients]));
    }

    private CodingMatrix Shares(int[] cells, CellSet counted) => new(
        cells.Length,
        DataCells,
        [.. cells.SelectMany(cell => Data.ToArray().Select(data => counted.Contains(data) ? Share(cell, data) : (byte)0))]);

    /// <summary>The factor by which a data cell enters a cell.</summary>
    private byte Share(int cell, int data) =>
        cell >= DataCells ? ReedSolomon.Coefficient(cell - DataCells, data) : cell == data ? (byte)1 : (byte)0;
}
