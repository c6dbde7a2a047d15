using System.Globalization;
using System.Text.Json;

namespace Motley.Models.Drives;

/// <summary>A line of a file.</summary>
internal readonly record struct Place(string FileName, int Line)
{
    public FormatException Fault(string cause) => new($"{FileName}, line {Line}: {cause}.");
}

/// <summary>A JSON value. It is taken as the kind that is expected of it, or else says what is wrong and where.</summary>
/// <param name="key">Its key, as written, if it is in an object.</param>
/// <param name="label">What a message calls it.</param>
/// <param name="place">Where it starts.</param>
/// <param name="kind">Its first token.</param>
/// <param name="text">That token's text.</param>
/// <param name="children">What it holds, if it is a list or an object.</param>
internal sealed class JsonItem(string key, string label, Place place, JsonTokenType kind, string text, List<JsonItem> children)
{
    private const int MostQuotedCharacters = 40;
    private const int MostLineCharacters = 200;

    public string Key => key;

    public Place Place => place;

    public bool IsNull => kind == JsonTokenType.Null;

    private string Shown => kind switch
    {
        JsonTokenType.StartObject => "an object",
        JsonTokenType.StartArray => "a list",
        JsonTokenType.String => Quote(text),
        _ => Shorten(text),
    };

    public static string Quote(string words) => $"\"{Shorten(words)}\"";

    /// <summary>An error whose sentence has this item as its subject.</summary>
    public FormatException Fault(string predicate) => place.Fault($"{label} {predicate}");

    public bool Has(string childKey) => children.Any(child => child.Key.Equals(childKey, StringComparison.OrdinalIgnoreCase));

    public JsonKeys Object(params string[] knownKeys) =>
        kind == JsonTokenType.StartObject ? new JsonKeys(this, children, knownKeys) : throw Expected("an object in { }");

    public IReadOnlyList<JsonItem> List(int least, int most)
    {
        if (kind != JsonTokenType.StartArray)
        {
            throw Expected("a list in [ ]");
        }

        var (bound, limit) = children.Count < least ? ("at least", least) : ("at most", most);
        return children.Count >= least && children.Count <= most
            ? children
            : throw Fault($"must hold {bound} {limit} {(limit == 1 ? "item" : "items")}, not {children.Count}");
    }

    public string Text() => kind is JsonTokenType.String or JsonTokenType.Number ? text.Trim() : throw Expected("text in quotes");

    public string Line() => Text() is { Length: > 0 and <= MostLineCharacters } line && !line.Any(char.IsControl)
        ? line
        : throw Expected($"one line of 1 to {MostLineCharacters} characters");

    /// <summary>A number, which may be in quotes. A comma is refused, since 7,200 has two readings.</summary>
    public double Number(double least, double most)
    {
        if (!double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out var number) || double.IsNaN(number))
        {
            throw Expected(text.Contains(',') ? "a number with no comma, such as 7200 or 0.5" : "a number");
        }

        return number >= least && number <= most ? number : throw Expected($"from {least} to {most}");
    }

    public long Whole(long least, long most) =>
        Number(least, most) is var number && double.IsInteger(number) ? (long)number : throw Expected("a whole number");

    public int Count(int least, int most) => (int)Whole(least, most);

    private static string Shorten(string words)
    {
        var start = string.Concat(words.Take(MostQuotedCharacters).Select(character => char.IsControl(character) ? ' ' : character));
        return words.Length > MostQuotedCharacters ? $"{start}..." : start;
    }

    private FormatException Expected(string what) => Fault($"must be {what}, not {Shown}");
}
