namespace Motley.Coding;

/// <summary>The field of 256 elements, as polynomials modulo x^8 + x^4 + x^3 + x^2 + 1. Addition is XOR.</summary>
internal static class Gf256
{
    private const int Modulus = 0x11D;
    private const int NonZeroElements = 255;

    /// <summary>Powers of x, which reach every element but zero. Two laps, so that a sum of logarithms is an index.</summary>
    private static readonly byte[] Powers = new byte[2 * NonZeroElements];

    private static readonly byte[] Logarithms = new byte[256];

    static Gf256()
    {
        var power = 1;
        for (var exponent = 0; exponent < NonZeroElements; exponent++)
        {
            Powers[exponent] = Powers[exponent + NonZeroElements] = (byte)power;
            Logarithms[power] = (byte)exponent;
            power = power < 0x80 ? power << 1 : (power << 1) ^ Modulus;
        }
    }

    public static byte Multiply(byte left, byte right) =>
        left == 0 || right == 0 ? (byte)0 : Powers[Logarithms[left] + Logarithms[right]];

    public static byte Inverse(byte value) =>
        value == 0 ? throw new DivideByZeroException("Zero has no inverse.") : Powers[NonZeroElements - Logarithms[value]];
}
