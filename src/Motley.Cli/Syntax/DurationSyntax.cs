using System.Text.RegularExpressions;

namespace Motley.Cli.Syntax;

/// <summary>Lengths of time, such as <c>5ms</c>, <c>1.5 min</c> or <c>1h30m</c>. Only zero can do without a unit.</summary>
internal static partial class DurationSyntax
{
    [GeneratedRegex(@"\A(\s*(?<number>[0-9]+(\.[0-9]+)?|\.[0-9]+)\s*(?<unit>\p{L}+))+\s*\z")]
    private static partial Regex Duration { get; }

    /// <exception cref="FormatException">The text is no length of time.</exception>
    public static double Seconds(string text)
    {
        if (NumberSyntax.Finite(text) == 0)
        {
            return 0;
        }

        var parts = Duration.Match(text).Groups;
        var terms = parts["number"].Captures
            .Zip(parts["unit"].Captures, (number, unit) => NumberSyntax.Finite(number.Value) * SecondsIn(unit.Value))
            .ToArray();
        return terms is not [] && terms.Aggregate((sum, term) => sum + term) is { } seconds && double.IsFinite(seconds)
            ? seconds
            : throw new FormatException($"'{text}' is not a time with its unit. Write it like 5ms, 30s, 1.5min, 2h or 7d.");
    }

    /// <summary>A time, which is cut to about 30 years, or null for <c>never</c>.</summary>
    public static TimeSpan? OrNever(string text) =>
        NameSyntax.Matches(text, "never") ? null : TimeSpan.FromSeconds(Math.Min(1e9, Seconds(text)));

    private static double? SecondsIn(string unit) => unit.ToLowerInvariant() switch
    {
        "us" or "\u00b5s" or "\u03bcs" or "microsecond" or "microseconds" => 1e-6,
        "ms" or "msec" or "millisecond" or "milliseconds" => 1e-3,
        "s" or "sec" or "secs" or "second" or "seconds" => 1,
        "m" or "min" or "mins" or "minute" or "minutes" => 60,
        "h" or "hr" or "hrs" or "hour" or "hours" => 3600,
        "d" or "day" or "days" => 86400,
        _ => null,
    };
}
