namespace Motley.Primitives;

internal static class Sizes
{
    private static readonly string[] Units = ["KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];

    /// <summary>A size for people, such as "1.5 TiB". It is rounded down, so that room that is said to be there is there.</summary>
    public static string Describe(long bytes)
    {
        var power = bytes < 1024 ? 0 : (int)long.Log2(bytes) / 10;
        return power == 0
            ? FormattableString.Invariant($"{bytes} bytes")
            : FormattableString.Invariant($"{Math.Floor(100m * bytes / (1L << (10 * power))) / 100:0.##} {Units[power - 1]}");
    }
}
