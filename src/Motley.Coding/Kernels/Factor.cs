using System.Runtime.Intrinsics;

namespace Motley.Coding.Kernels;

/// <summary>One coefficient, in the forms that let a CPU multiply many bytes by it at once.</summary>
/// <remarks>
/// Multiplying by a constant c is linear in the bits of the other byte, which gives two ways to do it:
/// <code>
/// by nibbles   c * b = LowProducts[b &amp; 15] + HighProducts[b &gt;&gt; 4]    two byte shuffles
/// by bits      c * b = BitMatrix x b                                one GFNI affine transform
/// </code>
/// GFNI's own multiply instruction is no use to us, because it is wired to the field 0x11B.
/// </remarks>
internal readonly struct Factor
{
    public readonly Vector128<byte> LowProducts;
    public readonly Vector128<byte> HighProducts;

    /// <summary>Byte 7 - i marks the input bits whose parity is bit i of the product, as GF2P8AFFINEQB expects.</summary>
    public readonly ulong BitMatrix;

    /// <summary>Byte i is the product with 2^i.</summary>
    public readonly ulong BitProducts;

    private static readonly Factor[] All = [.. Enumerable.Range(0, 256).Select(value => new Factor((byte)value))];

    private Factor(byte value)
    {
        for (var nibble = 0; nibble < 16; nibble++)
        {
            LowProducts = LowProducts.WithElement(nibble, Gf256.Multiply(value, (byte)nibble));
            HighProducts = HighProducts.WithElement(nibble, Gf256.Multiply(value, (byte)(nibble << 4)));
        }

        for (var inputBit = 0; inputBit < 8; inputBit++)
        {
            ulong product = Gf256.Multiply(value, (byte)(1 << inputBit));
            BitProducts |= product << (8 * inputBit);
            for (var outputBit = 0; outputBit < 8; outputBit++)
            {
                BitMatrix |= ((product >> outputBit) & 1) << ((8 * (7 - outputBit)) + inputBit);
            }
        }
    }

    public byte Value => (byte)BitProducts;

    public static Factor Of(byte value) => All[value];
}
