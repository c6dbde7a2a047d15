using System.Globalization;
using System.Text;

namespace Motley.Cli.Output;

/// <summary>Keeps users' text from acting on a terminal or a shell.</summary>
internal static class Quoting
{
    /// <summary>Shows each byte of a character that is not for display as <c>\xNN</c>.</summary>
    public static string Printable(string text) => string.Concat(text.EnumerateRunes().Select(rune => IsPrintable(rune)
        ? rune.ToString()
        : string.Concat(Encoding.UTF8.GetBytes(rune.ToString()).Select(value => $"\\x{value:x2}"))));

    /// <summary>One word for a command that is meant to be pasted.</summary>
    public static string ForShell(string word) => word switch
    {
        [_, ..] when word.All(letter => char.IsAsciiLetterOrDigit(letter) || "/._-+:,@".Contains(letter)) => word,
        _ when word.EnumerateRunes().All(IsPrintable) => $"'{word.Replace("'", @"'\''")}'",
        _ => $"$'{Printable(word.Replace(@"\", @"\\").Replace("'", @"\'"))}'",
    };

    private static bool IsPrintable(Rune rune) => Rune.GetUnicodeCategory(rune)
        is not (UnicodeCategory.Control or UnicodeCategory.Format)
        and not (UnicodeCategory.LineSeparator or UnicodeCategory.ParagraphSeparator);
}
