using System.Numerics;
using System.Runtime.InteropServices;

namespace Motley.Coding;

internal static class Xor
{
    /// <summary>Adds bytes to the start of a sum.</summary>
    public static void Into(Span<byte> sum, ReadOnlySpan<byte> bytes)
    {
        var sums = MemoryMarshal.Cast<byte, Vector<byte>>(sum[..bytes.Length]);
        var vectors = MemoryMarshal.Cast<byte, Vector<byte>>(bytes);
        for (var at = 0; at < vectors.Length; at++)
        {
            sums[at] ^= vectors[at];
        }

        for (var at = vectors.Length * Vector<byte>.Count; at < bytes.Length; at++)
        {
            sum[at] ^= bytes[at];
        }
    }
}
