using System.Globalization;
using System.Text.RegularExpressions;

namespace Motley.Cli.Syntax;

/// <param name="Bytes">Null for <c>max</c>.</param>
internal readonly record struct WantedSize(long? Bytes);

/// <summary>Sizes as people type them: <c>K</c> and <c>KiB</c> are binary; <c>KB</c> is decimal, as drives are sold.</summary>
internal static partial class SizeSyntax
{
    private const string Prefixes = "KMGTPE";

    [GeneratedRegex(
        @"\A(?<number>[0-9]+|[0-9]*\.[0-9]+(?=\s*[KMGTPE]))\s*((?<prefix>[KMGTPE])(iB|(?<decimal>B))?|B)?\z",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex Size { get; }

    public static WantedSize ParseOrMax(string text) =>
        new(text.Trim().Equals("max", StringComparison.OrdinalIgnoreCase) ? null : Parse(text));

    /// <summary>Returns a positive number of bytes. A fraction of a byte is rounded up.</summary>
    /// <exception cref="FormatException">The text is no such size.</exception>
    public static long Parse(string text)
    {
        if (Size.Match(text.Trim()) is not { Success: true, Groups: var parts })
        {
            throw new FormatException($"'{text}' is not a size. Write it like 500G, 1.5TiB (both binary) or 4TB (decimal).");
        }

        var power = parts["prefix"].Success ? Prefixes.IndexOf(parts["prefix"].Value, StringComparison.OrdinalIgnoreCase) + 1 : 0;
        var unitBytes = Enumerable.Repeat(parts["decimal"].Success ? 1000m : 1024m, power).Aggregate(1m, decimal.Multiply);
        return decimal.TryParse(parts["number"].Value, CultureInfo.InvariantCulture, out var count)
            && count > 0 && count <= long.MaxValue / unitBytes
                ? (long)Math.Min(long.MaxValue, Math.Ceiling(count * unitBytes))
                : throw new FormatException($"'{text}' is out of range. A size is more than 0 and less than 8 EiB.");
    }
}
