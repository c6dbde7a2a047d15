using System.Globalization;
using System.Text;

namespace Motley.Nbd.Protocol;

/// <summary>Makes text from the other end of a socket safe for a log or a terminal.</summary>
internal static class PeerText
{
    private const int MaxRunes = 200;

    public static string Printable(string text)
    {
        var runes = text.EnumerateRunes().Take(MaxRunes + 1).ToList();
        return string.Concat(runes.Take(MaxRunes).Select(Escape)) + (runes.Count > MaxRunes ? "..." : "");
    }

    private static string Escape(Rune rune) => Rune.GetUnicodeCategory(rune)
        is UnicodeCategory.Control or UnicodeCategory.Format
        or UnicodeCategory.LineSeparator or UnicodeCategory.ParagraphSeparator
        ? $"\\u{rune.Value:x4}"
        : rune.ToString();
}
