using System.IO.Hashing;
using System.Runtime.InteropServices;

namespace Motley.Testing;

internal static class Bytes
{
    public const int KiB = 1 << 10;
    public const int MiB = 1 << 20;

    public static byte[] Noise(int lengthBytes, int seed = 1)
    {
        var bytes = new byte[lengthBytes];
        Fill(bytes, (ulong)seed);
        return bytes;
    }

    /// <summary>Steele, Lea and Flood's SplitMix64.</summary>
    public static void Fill(Span<byte> bytes, ulong seed)
    {
        for (; !bytes.IsEmpty; bytes = bytes[Math.Min(bytes.Length, sizeof(ulong))..])
        {
            var word = seed += 0x9E3779B97F4A7C15;
            word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9;
            word = (word ^ (word >> 27)) * 0x94D049BB133111EB;
            word ^= word >> 31;
            MemoryMarshal.AsBytes(new ReadOnlySpan<ulong>(in word))[..Math.Min(bytes.Length, sizeof(ulong))].CopyTo(bytes);
        }
    }

    public static void AssertSameBytes(ReadOnlySpan<byte> expected, ReadOnlySpan<byte> found)
    {
        Assert.Equal(expected.Length, found.Length);
        Assert.Equal(expected.Length, expected.CommonPrefixLength(found));
    }

    public static void Overwrite(string path, long offsetBytes, ReadOnlySpan<byte> bytes)
    {
        using var file = File.OpenHandle(path, FileMode.Open, FileAccess.Write);
        RandomAccess.Write(file, bytes, offsetBytes);
    }

    public static ulong HashOf(string path)
    {
        using var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, MiB);
        var hash = new XxHash3();
        hash.Append(file);
        return hash.GetCurrentHashAsUInt64();
    }
}
