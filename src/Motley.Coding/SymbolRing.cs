namespace Motley.Coding;

/// <summary>
/// EVENODD's arithmetic, which takes XOR alone. A column of 4 KiB is cut into p - 1 symbols, for a prime p, and read as a polynomial
/// modulo M = 1 + x + ... + x^(p-1). Multiplying by x moves every symbol one place down a diagonal.
/// <para>
/// A sum is kept with a p-th symbol, modulo x^p - 1, so that a shift is a rotation. That symbol is the code's adjuster: reducing adds it
/// to all the others.
/// </para>
/// </summary>
internal sealed class SymbolRing
{
    public const int ColumnBytes = 4096;

    /// <summary>The primes for which a column is whole symbols of a useful size. Which one a code has is part of the disk format.</summary>
    private static readonly SymbolRing[] All = [new(17), new(257)];

    private readonly int _symbolBytes;

    private SymbolRing(int prime) => (Prime, _symbolBytes) = (prime, ColumnBytes / (prime - 1));

    public int Prime { get; }

    public int SumBytes => ColumnBytes + _symbolBytes;

    /// <summary>A code with fewer columns than its prime takes the others for zeros.</summary>
    public static SymbolRing For(int dataColumns) => All.First(ring => ring.Prime >= dataColumns);

    /// <summary>Adds a column times x to the power of <paramref name="shift"/>, which is below the prime.</summary>
    public void Add(Span<byte> sum, ReadOnlySpan<byte> column, int shift)
    {
        var unwrapped = Math.Min(ColumnBytes, SumBytes - (shift * _symbolBytes));
        Xor.Into(sum[(shift * _symbolBytes)..], column[..unwrapped]);
        Xor.Into(sum, column[unwrapped..]);
    }

    /// <summary>Divides by 1 + x to the power of <paramref name="gap"/>: the zigzag that recovers two columns.</summary>
    public void Divide(Span<byte> sum, int gap)
    {
        // Modulo x^p - 1, only symbols that add up to zero can be divided. Adding their total to each does that, and changes nothing
        // modulo M.
        Span<byte> total = stackalloc byte[_symbolBytes];
        total.Clear();
        for (var symbol = 0; symbol < Prime; symbol++)
        {
            Xor.Into(total, Symbol(sum, symbol));
        }

        Symbol(sum, Prime - 1).Clear();
        for (int last = Prime - 1, next; (next = (last + gap) % Prime) != Prime - 1; last = next)
        {
            Xor.Into(Symbol(sum, next), total);
            Xor.Into(Symbol(sum, next), Symbol(sum, last));
        }
    }

    public void Reduce(Span<byte> sum, Span<byte> column)
    {
        sum[..ColumnBytes].CopyTo(column);
        for (var symbol = 0; symbol < Prime - 1; symbol++)
        {
            Xor.Into(Symbol(column, symbol), Symbol(sum, Prime - 1));
        }
    }

    private Span<byte> Symbol(Span<byte> bytes, int symbol) => bytes.Slice(symbol * _symbolBytes, _symbolBytes);
}
