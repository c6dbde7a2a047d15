using System.CommandLine;

namespace Motley.Cli.Syntax;

/// <summary>How many scheduled snapshots to keep, as in <c>hourly=24,daily=30</c>.</summary>
internal static class RetentionSyntax
{
    private const int Most = 1000;

    private static readonly string[] Periods = ["hourly", "daily", "weekly", "monthly"];

    public static Option<Retention> Option(string description) => CommonOptions.Valued(
        "--keep", "RULE|none", $"{description} Any of hourly=N,daily=N,weekly=N,monthly=N.", Parse);

    /// <summary>"none" gives zeros.</summary>
    /// <exception cref="FormatException">The text is no such rule.</exception>
    public static Retention Parse(string text)
    {
        var counts = new int?[Periods.Length];
        foreach (var term in NameSyntax.Matches(text, "none") ? [] : text.Split(','))
        {
            if (term.Split('=') is not [var word, var count])
            {
                throw new FormatException($"'{text}' does not say what to keep. Write it like hourly=24,daily=30, or none.");
            }

            var place = Array.IndexOf(Periods, NameSyntax.Find(word, "a period", Periods, name => name));
            counts[place] = counts[place] is null
                ? (int)NumberSyntax.Whole(count, least: 0, Most)
                : throw new FormatException($"'{text}' has {Periods[place]} twice. Give each period once.");
        }

        return new Retention(counts[0] ?? 0, counts[1] ?? 0, counts[2] ?? 0, counts[3] ?? 0);
    }

    /// <summary>Each period's name and count, finest first.</summary>
    public static IEnumerable<(string Period, int Count)> Terms(Retention keep) =>
        Periods.Zip([keep.Hourly, keep.Daily, keep.Weekly, keep.Monthly]);

    public static string Describe(Retention keep) =>
        string.Join(',', Terms(keep).Where(term => term.Count > 0).Select(term => $"{term.Period}={term.Count}").DefaultIfEmpty("none"));
}
