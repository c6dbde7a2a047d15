using System.Globalization;

namespace Motley.Cli.Output;

/// <summary>Measured numbers for people: about four digits, and never an exponent.</summary>
internal static class Figure
{
    private const int Digits = 4;
    private const int MostDecimals = 6;

    public static string Of(double value) => Rounded(value, DecimalsFor(value));

    /// <summary>Such as "12.34 ± 0.21". The margin is rounded up, so that it never claims more than was measured.</summary>
    public static string Of(double value, double? margin)
    {
        var decimals = DecimalsFor(value);
        return margin is { } known
            ? $"{Of(value)} ± {Rounded(Math.Round(known, decimals, MidpointRounding.ToPositiveInfinity), decimals)}"
            : Of(value);
    }

    /// <summary>Without trailing zeros, for numbers that were given rather than measured.</summary>
    public static string Short(double value) => value.ToString("#,0.######", CultureInfo.InvariantCulture);

    public static string Percent(double share) => $"{100 * share:0.0}%";

    private static string Rounded(double value, int decimals) => value.ToString($"N{decimals}", CultureInfo.InvariantCulture);

    private static int DecimalsFor(double value) =>
        double.IsNormal(value) ? Math.Clamp(Digits - 1 - (int)Math.Floor(Math.Log10(Math.Abs(value))), 0, MostDecimals) : 0;
}
