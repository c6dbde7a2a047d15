using System.Globalization;
using System.Text.RegularExpressions;

namespace Motley.Cli.Syntax;

/// <summary>Numbers as people type them. Each method throws <see cref="FormatException"/> for text that it cannot read.</summary>
internal static partial class NumberSyntax
{
    private const NumberStyles Plain = NumberStyles.Float;

    /// <summary>Much of the world writes a thousand so, and the rest means one.</summary>
    [GeneratedRegex(@"\A\s*[1-9][0-9]{0,2}\.000\s*\z")]
    private static partial Regex DottedThousands { get; }

    /// <summary>Takes <c>1000000</c>, <c>1_000_000</c> or <c>1e6</c>.</summary>
    public static long Whole(string text, long least, long most = long.MaxValue)
    {
        if (!decimal.TryParse(text.Replace("_", ""), Plain, CultureInfo.InvariantCulture, out var number)
            || !decimal.IsInteger(number) || DottedThousands.IsMatch(text))
        {
            throw new FormatException($"'{text}' is not a whole number. Write it like 8, 250000 or 1e6.");
        }

        return number < least ? throw new FormatException($"'{text}' is too small. The least is {least}.")
            : number > most ? throw new FormatException($"'{text}' is too large. The most is {most}.")
            : (long)number;
    }

    public static int Count(string text, int least) => (int)Whole(text, least, int.MaxValue);

    public static double Positive(string text) => Finite(text) is > 0 and var number
        ? number
        : throw new FormatException($"'{text}' is not a number above 0. Write it like 400 or 2.5.");

    /// <summary>Takes <c>0.75</c> or <c>75%</c>.</summary>
    public static double Share(string text) =>
        (text.TrimEnd() is [.. var percent, '%'] ? Finite(percent) / 100 : Finite(text)) is >= 0 and <= 1 and var share
            ? share
            : throw new FormatException($"'{text}' is not a share from 0 to 1. Write it like 0.75 or 75%.");

    /// <summary>Returns null for anything but a finite number.</summary>
    public static double? Finite(string text) =>
        double.TryParse(text.Replace("_", ""), Plain, CultureInfo.InvariantCulture, out var number) && double.IsFinite(number)
            ? number
            : null;
}
