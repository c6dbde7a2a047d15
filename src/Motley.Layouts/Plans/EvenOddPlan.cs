using Motley.Coding;

namespace Motley.Layouts;

/// <summary>A cell times a power of x, and perhaps divided by the plan's divisor.</summary>
internal readonly record struct Term(int Cell, bool IsGiven = false, int Shift = 0, bool IsDivided = false);

/// <summary>
/// A plan in which each computed cell, in ascending order, is a sum of terms in a <see cref="SymbolRing"/>. The divisor is 1 + x to the
/// power of <c>Gap</c>.
/// </summary>
internal sealed record EvenOddPlan(CellSet Inputs, CellSet Given, CellSet Computed, SymbolRing Ring, int Gap, Term[][] Sums)
    : Plan(Inputs, Given, Computed)
{
    public override void Run(ReadOnlySpan<Memory<byte>> stored, ReadOnlySpan<Memory<byte>> result)
    {
        var rank = 0;
        foreach (var cell in Computed)
        {
            Sum(Sums[rank++], stored, result, result[cell].Span);
        }
    }

    public override void Accumulate(int input, int computed, Memory<byte> sum, Memory<byte> bytes, Memory<byte> result)
    {
        Term[] terms = [.. Sums[Computed.RankOf(computed)].Where(term => term.Cell == input).Select(term => term with { Cell = 0 })];
        Sum(terms, [bytes], [], result.Span);
        Xor.Into(result.Span, sum.Span);
    }

    /// <summary>The divided terms come first.</summary>
    private void Sum(Term[] terms, ReadOnlySpan<Memory<byte>> stored, ReadOnlySpan<Memory<byte>> given, Span<byte> output)
    {
        Span<byte> sum = stackalloc byte[Ring.SumBytes];
        for (var at = 0; at < output.Length; at += SymbolRing.ColumnBytes)
        {
            sum.Clear();
            for (var index = 0; index < terms.Length; index++)
            {
                var term = terms[index];
                Ring.Add(sum, (term.IsGiven ? given : stored)[term.Cell].Span.Slice(at, SymbolRing.ColumnBytes), term.Shift);
                if (term.IsDivided && (index + 1 == terms.Length || !terms[index + 1].IsDivided))
                {
                    Ring.Divide(sum, Gap);
                }
            }

            Ring.Reduce(sum, output.Slice(at, SymbolRing.ColumnBytes));
        }
    }
}
