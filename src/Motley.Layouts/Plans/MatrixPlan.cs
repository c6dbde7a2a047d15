using System.Runtime.CompilerServices;
using Motley.Coding;

namespace Motley.Layouts;

/// <summary>A plan whose matrix leads from the inputs and then the given cells to the computed ones, each in ascending order.</summary>
internal sealed record MatrixPlan(CellSet Inputs, CellSet Given, CellSet Computed, CodingMatrix Matrix) : Plan(Inputs, Given, Computed)
{
    public override void Run(ReadOnlySpan<Memory<byte>> stored, ReadOnlySpan<Memory<byte>> result)
    {
        var operands = default(Operands);
        var inputs = Gather(Inputs, stored, operands);
        inputs += Gather(Given, result, operands[inputs..]);
        var outputs = Gather(Computed, result, operands[inputs..]);
        Matrix.Apply(operands[..inputs], operands[inputs..(inputs + outputs)]);
    }

    public override void Accumulate(int input, int computed, Memory<byte> sum, Memory<byte> bytes, Memory<byte> result) =>
        Accumulation.Add(sum, Matrix[Computed.RankOf(computed), Inputs.RankOf(input)], bytes, result);

    private static int Gather(CellSet cells, ReadOnlySpan<Memory<byte>> byCell, Span<Memory<byte>> packed)
    {
        var count = 0;
        foreach (var cell in cells)
        {
            packed[count++] = byCell[cell];
        }

        return count;
    }

    [InlineArray(2 * Layout.MostMembers)]
    private struct Operands
    {
        private Memory<byte> _first;
    }
}
