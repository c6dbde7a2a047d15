using System.IO.Hashing;

namespace Motley.Coding;

/// <summary>The checksum of everything that Motley stores: 64-bit XXH3. It is part of the disk format.</summary>
internal static class BlockHash
{
    public static ulong Of(ReadOnlySpan<byte> bytes) => XxHash3.HashToUInt64(bytes);

    /// <summary>Hashes with <paramref name="salt"/> as the XXH3 seed. A salt of zero is the same as none.</summary>
    public static ulong Of(ReadOnlySpan<byte> bytes, ulong salt) => XxHash3.HashToUInt64(bytes, unchecked((long)salt));
}
