namespace Motley.Tests.Fixtures;

internal static class Dice
{
    public static bool OneIn(this Random random, int chances) => random.Next(chances) == 0;

    public static T Pick<T>(this Random random, params IReadOnlyList<T> choices) => choices[random.Next(choices.Count)];

    /// <summary>From 1 to <paramref name="most"/>, with each order of magnitude as likely as the next.</summary>
    public static int Skewed(this Random random, int most) => Math.Min(most, (int)Math.Pow(most + 1, random.NextDouble()));

    public static byte[] Bytes(this Random random, int count)
    {
        var bytes = new byte[count];
        random.Fill(bytes);
        return bytes;
    }

    /// <summary>As <see cref="Random.NextBytes(Span{byte})"/>, which takes a draw for each byte if it is seeded.</summary>
    public static void Fill(this Random random, Span<byte> bytes) => Testing.Bytes.Fill(bytes, (ulong)random.NextInt64());
}
