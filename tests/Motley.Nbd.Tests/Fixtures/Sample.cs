namespace Motley.Nbd.Tests.Fixtures;

internal static class Sample
{
    public const int KiB = 1 << 10;
    public const int MiB = 1 << 20;

    public static byte[] Noise(int lengthBytes, int seed = 1)
    {
        var bytes = new byte[lengthBytes];
        new Random(seed).NextBytes(bytes);
        return bytes;
    }

    public static void AssertSameBytes(ReadOnlySpan<byte> expected, ReadOnlySpan<byte> actual)
    {
        Assert.Equal(expected.Length, actual.Length);
        Assert.Equal(expected.Length, expected.CommonPrefixLength(actual));
    }
}
