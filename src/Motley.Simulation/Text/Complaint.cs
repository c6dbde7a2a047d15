using System.Globalization;

namespace Motley.Simulation.Text;

/// <summary>Says what is wrong with a user's file, and where.</summary>
internal static class Complaint
{
    private const int LongestQuoteChars = 60;

    public static MotleyException About(string path, string cause) => new(MotleyError.InvalidArgument, $"{path}: {cause}");

    public static MotleyException About(string path, long line, string cause) => About($"{path}, line {line}", cause);

    /// <summary>A piece of a file in quotes: short, and safe to print on a terminal.</summary>
    public static string Quote(ReadOnlySpan<char> text)
    {
        var shown = text[..Math.Min(text.Length, LongestQuoteChars)].ToArray().Select(Printable);
        return $"'{string.Concat(shown)}{(text.Length > LongestQuoteChars ? "..." : "")}'";
    }

    private static char Printable(char letter) => char.GetUnicodeCategory(letter) switch
    {
        _ when char.IsWhiteSpace(letter) => ' ',
        UnicodeCategory.Control or UnicodeCategory.Format or UnicodeCategory.Surrogate => '?',
        _ => letter,
    };
}
