using Motley.Cli.Syntax;

namespace Motley.Cli.Simulating;

/// <summary>The values that describe a workload. Each method throws <see cref="FormatException"/> for text that it cannot read.</summary>
internal static class WorkloadSyntax
{
    public static int SmallSize(string text) => SizeSyntax.Parse(text) is <= int.MaxValue and var bytes
        ? (int)bytes
        : throw new FormatException($"'{text}' is far too large here. Write a size like 4K or 1M.");

    /// <summary>Every size in a mix needs its weight, or else <c>1,5K</c> would pass for two sizes.</summary>
    public static IReadOnlyList<(int Bytes, double Weight)> Sizes(string text) => text.AsSpan().ContainsAny(',', ':')
        ? [.. text.Split(',').Select(item => item.Split(':', StringSplitOptions.TrimEntries) is [var size, var weight]
            ? (SmallSize(size), NumberSyntax.Positive(weight.TrimEnd('%')))
            : throw new FormatException($"'{text}' is not a size or a mix. Give each size in a mix its weight, like 4K:70,64K:30."))]
        : [(SmallSize(text), 1)];

    public static double RunLength(string text) => text.ToLowerInvariant() is "inf" or "infinity"
        ? double.PositiveInfinity
        : NumberSyntax.Finite(text) is >= 1 and var length
            ? length
            : throw new FormatException($"'{text}' is not the length of a run. Write a number from 1 up, or inf.");

    public static (double OnSeconds, double OffSeconds) Bursts(string text) => Halves(text) is [var on, var off]
        ? (DurationSyntax.Seconds(on), DurationSyntax.Seconds(off))
        : throw new FormatException($"'{text}' is not a burst and a pause. Write them like 2s/8s.");

    /// <summary>Two percentages. Without their signs, two numbers below 1 could as well be fractions.</summary>
    public static (double RequestShare, double SpaceShare) Skew(string text) =>
        Array.ConvertAll(Halves(text), half => NumberSyntax.Finite(half.TrimEnd('%'))) is [> 0 and <= 100, > 0 and < 100] percents
        && (percents[0] > 1 || text.Contains('%'))
            ? (percents[0]!.Value / 100, percents[1]!.Value / 100)
            : throw new FormatException($"'{text}' is not a skew. Write two percentages, of requests and of space, like 80/20.");

    public static string TracePath(string text, string folder) =>
        text == "" ? throw new FormatException("The trace's path is empty.") : Path.Combine(folder, text);

    private static string[] Halves(string text) => text.Split(['/', ':'], StringSplitOptions.TrimEntries);
}
