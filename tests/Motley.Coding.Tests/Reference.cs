namespace Motley.Coding.Tests;

/// <summary>The arithmetic as a textbook gives it, sharing nothing with the code under test.</summary>
internal static class Reference
{
    public static byte Multiply(byte left, byte right)
    {
        var product = 0;
        for (var bit = 7; bit >= 0; bit--)
        {
            product = (product << 1) ^ ((product >> 7) * 0x11D) ^ (((right >> bit) & 1) * left);
        }

        return (byte)product;
    }

    public static byte[] Combine(ReadOnlySpan<byte> row, Memory<byte>[] inputs, int lengthBytes)
    {
        var sum = new byte[lengthBytes];
        for (var input = 0; input < inputs.Length; input++)
        {
            var bytes = inputs[input].Span;
            for (var i = 0; i < lengthBytes; i++)
            {
                sum[i] ^= Multiply(row[input], bytes[i]);
            }
        }

        return sum;
    }
}
