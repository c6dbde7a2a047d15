using Motley.Cli.Output;
using Motley.Metadata;
using Motley.Models;

namespace Motley.Cli.Syntax;

/// <summary>Names from a known set, in any letter case, and with or without the marks between their words.</summary>
internal static class NameSyntax
{
    public const string PatternHelp = "How groups spread over a wider pool: balanced, design, random or clustered. By default, balanced.";

    /// <exception cref="FormatException">The text names no placement.</exception>
    public static Pattern Pattern(string text) => Find<Pattern>(text, "a placement");

    /// <exception cref="FormatException">The text names none of the values.</exception>
    public static T Find<T>(string text, string what)
        where T : struct, Enum => Find(text, what, Enum.GetValues<T>(), value => Prose.Word(value));

    public static bool Matches(string word, string name) => Letters(word).SequenceEqual(Letters(name));

    /// <summary>Finds the <paramref name="kind"/> of thing, such as "a scheduler", that a word names.</summary>
    /// <exception cref="FormatException">There is none. The message gives the nearest name, and all of them.</exception>
    public static T Find<T>(string word, string kind, IReadOnlyList<T> known, Func<T, string> nameOf)
    {
        var names = known.Select(nameOf).ToArray();
        return Array.FindIndex(names, name => Matches(word, name)) is >= 0 and var index
            ? known[index]
            : throw new FormatException($"'{word}' is not {kind}.{Suggestion(word, names)} Use {Prose.List(names, "or")}.");
    }

    /// <summary>A further sentence for a message, or nothing if no name is near.</summary>
    public static string Suggestion(string word, IEnumerable<string> names) =>
        Spelling.Nearest(word, names) is { } nearest ? $" Did you mean '{nearest}'?" : "";

    private static IEnumerable<char> Letters(string word) =>
        word.Where(letter => letter is not ('-' or '_') && !char.IsWhiteSpace(letter)).Select(char.ToLowerInvariant);
}
