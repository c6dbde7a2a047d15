using System.IO.Hashing;

namespace Motley.Testing;

internal static class Bytes
{
    public const int KiB = 1 << 10;
    public const int MiB = 1 << 20;

    public static byte[] Noise(int lengthBytes, int seed = 1)
    {
        var bytes = new byte[lengthBytes];
        new Random(seed).NextBytes(bytes);
        return bytes;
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
