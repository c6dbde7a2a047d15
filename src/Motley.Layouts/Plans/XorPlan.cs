using Motley.Coding;

namespace Motley.Layouts;

/// <summary>A plan in which each computed cell, in ascending order, is the XOR of some stored cells and some given ones.</summary>
internal sealed record XorPlan(CellSet Inputs, CellSet Given, CellSet Computed, (CellSet Stored, CellSet Given)[] Sums)
    : Plan(Inputs, Given, Computed)
{
    /// <summary>A plan with no arithmetic.</summary>
    public static XorPlan Plain(CellSet reads, CellSet given) => new(CellSet.None, given, CellSet.None, []) { Reads = reads };

    public override void Run(ReadOnlySpan<Memory<byte>> stored, ReadOnlySpan<Memory<byte>> result)
    {
        var rank = 0;
        foreach (var cell in Computed)
        {
            var sum = result[cell].Span;
            sum.Clear();
            Add(Sums[rank].Stored, stored, sum);
            Add(Sums[rank++].Given, result, sum);
        }
    }

    public override bool Feeds(int input, int computed) => Sums[Computed.RankOf(computed)].Stored.Contains(input);

    public override void Accumulate(int input, int computed, Memory<byte> sum, Memory<byte> bytes, Memory<byte> result) =>
        Accumulation.Add(sum, 1, bytes, result);

    private static void Add(CellSet cells, ReadOnlySpan<Memory<byte>> byCell, Span<byte> sum)
    {
        foreach (var cell in cells)
        {
            Xor.Into(sum, byCell[cell].Span);
        }
    }
}
