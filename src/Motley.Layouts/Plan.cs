using System.Runtime.CompilerServices;
using Motley.Coding;

namespace Motley.Layouts;

/// <summary>What one access to a stripe takes: the cells to read, and the arithmetic that turns them into the cells asked for.</summary>
/// <param name="Reads">The stored cells to read.</param>
/// <param name="Inputs">Those of <paramref name="Reads"/> that feed the arithmetic.</param>
/// <param name="Given">The new cells that the client supplies.</param>
/// <param name="Computed">The cells that the arithmetic yields.</param>
/// <param name="Matrix">From the inputs and then the given cells to the computed ones, each in ascending order.</param>
internal sealed record Plan(CellSet Reads, CellSet Inputs, CellSet Given, CellSet Computed, CodingMatrix? Matrix)
{
    /// <summary>It reads just the cells that it writes, and no computed cell depends on the old bytes of another.</summary>
    public bool IsSmallWrite { get; init; }

    /// <summary>Runs the arithmetic. Both spans are indexed by cell.</summary>
    /// <param name="stored">Holds the cells that were read.</param>
    /// <param name="result">Holds the given cells, and a buffer for each computed one.</param>
    public void Run(ReadOnlySpan<Memory<byte>> stored, ReadOnlySpan<Memory<byte>> result)
    {
        if (Matrix is null)
        {
            return;
        }

        var operands = default(Operands);
        var inputs = Gather(Inputs, stored, operands);
        inputs += Gather(Given, result, operands[inputs..]);
        var outputs = Gather(Computed, result, operands[inputs..]);
        Matrix.Apply(operands[..inputs], operands[inputs..(inputs + outputs)]);
    }

    /// <summary>The factor by which an input enters a computed cell.</summary>
    public byte FactorOf(int input, int computed) =>
        Matrix![(Computed & CellSet.First(computed)).Count, (Inputs & CellSet.First(input)).Count];

    private static int Gather(CellSet cells, ReadOnlySpan<Memory<byte>> byCell, Span<Memory<byte>> packed)
    {
        var count = 0;
        foreach (var cell in cells)
        {
            packed[count++] = byCell[cell];
        }

        return count;
    }

    [InlineArray(2 * CellSet.Capacity)]
    private struct Operands
    {
        private Memory<byte> _first;
    }
}
