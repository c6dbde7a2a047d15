namespace Motley.Coding;

/// <summary>Applies a matrix one input at a time, so that inputs which arrive at different times need not be kept.</summary>
internal static class Accumulation
{
    private static readonly CodingMatrix?[] ByFactor = new CodingMatrix?[256];

    /// <summary>Sets <paramref name="result"/> to the sum so far plus a multiple of the input. The buffers do not overlap.</summary>
    public static void Add(Memory<byte> sum, byte factor, Memory<byte> input, Memory<byte> result) =>
        (ByFactor[factor] ??= new CodingMatrix(1, 2, [1, factor])).Apply([sum, input], [result]);
}
