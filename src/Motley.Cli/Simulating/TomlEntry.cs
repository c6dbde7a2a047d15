using System.Globalization;
using System.Text.RegularExpressions;
using Tomlyn;
using Tomlyn.Parsing;
using Tomlyn.Syntax;

namespace Motley.Cli.Simulating;

/// <summary>
/// A key of a TOML file and its value, with their line. TOML's several ways to write a table all come out alike, and each
/// <c>[[table]]</c> is an entry of its own. An item of a list has the list's key.
/// </summary>
internal abstract partial record TomlEntry(string Key, Origin Origin)
{
    /// <summary>A string, number or boolean, as a flag would give it.</summary>
    public sealed record Scalar(string Key, Origin Origin, string Text) : TomlEntry(Key, Origin);

    public sealed record List(string Key, Origin Origin, TomlEntry[] Items) : TomlEntry(Key, Origin);

    public sealed record Table(string Key, Origin Origin, TomlEntry[] Entries) : TomlEntry(Key, Origin);

    /// <summary>Strings and comments are matched too, so that nothing inside them is.</summary>
    [GeneratedRegex(@"""(\\.|[^""\\\n])*""?|'[^'\n]*'?|#.*|\b(?<switch>true|false)\b", RegexOptions.IgnoreCase)]
    private static partial Regex Switches { get; }

    /// <exception cref="MotleyException">The text is not TOML.</exception>
    public static TomlEntry[] ParseAll(string text, string file)
    {
        var document = Parse(text.ReplaceLineEndings("\n"), file);
        return
        [
            .. document.KeyValues.Select(pair => Of(pair, file)),
            .. document.Tables.Select(table => Nest(table.Name!, file, key =>
                new Table(key, OriginOf(table.Name!, file), [.. table.Items.Select(pair => Of(pair, file))]))),
        ];
    }

    private static DocumentSyntax Parse(string text, string file)
    {
        try
        {
            // A file that is sound is taken as it is, since a no-break space may be part of a path.
            var document = SyntaxParser.Parse(text, file) is { HasErrors: false } sound ? sound : SyntaxParser.Parse(Repair(text), file);
            return document.Diagnostics.FirstOrDefault(found => found.Kind == DiagnosticMessageKind.Error) is { } error
                ? throw new Origin(file, error.Span.Start.Line + 1).Mistake(
                    $"This is not TOML. {error.Message.TrimEnd('.')}. " +
                    "Write a line like rate = 400 or size = \"4K\", with text in straight quotes.")
                : document;
        }
        catch (TomlException tooDeep)
        {
            throw new Origin(file, tooDeep.Line ?? 1).Mistake("Lists or tables are nested too deeply.");
        }
    }

    /// <summary>Text that is pasted from a web page has no-break spaces, and Python and spreadsheets write True and TRUE.</summary>
    private static string Repair(string text) => Switches.Replace(
        text.Replace('\u00a0', ' '), found => found.Groups["switch"].Success ? found.Value.ToLowerInvariant() : found.Value);

    private static TomlEntry Of(KeyValueSyntax pair, string file) => Nest(pair.Key!, file, key => Of(key, pair.Value!, file));

    private static TomlEntry Of(string key, ValueSyntax value, string file) => value switch
    {
        ArraySyntax list => new List(key, OriginOf(value, file), [.. list.Items.Select(item => Of(key, item.Value!, file))]),
        InlineTableSyntax table => new Table(key, OriginOf(value, file), [.. table.Items.Select(item => Of(item.KeyValue!, file))]),
        _ => new Scalar(key, OriginOf(value, file), TextOf(value)),
    };

    /// <summary>Makes <c>a.b = 1</c> a table <c>a</c> that holds <c>b</c>.</summary>
    private static TomlEntry Nest(KeySyntax dotted, string file, Func<string, TomlEntry> innermost)
    {
        string[] keys = [TextOf(dotted.Key!), .. dotted.DotKeys.Select(part => TextOf(part.Key!))];
        return keys.SkipLast(1).Reverse().Aggregate(innermost(keys[^1]), (inner, key) => new Table(key, OriginOf(dotted, file), [inner]));
    }

    private static string TextOf(SyntaxNode node) => node switch
    {
        StringValueSyntax text => text.Value,
        BareKeySyntax key => key.Key?.Text,
        IntegerValueSyntax integer => integer.Value.ToString(CultureInfo.InvariantCulture),
        FloatValueSyntax number => number.Token?.Text,
        BooleanValueSyntax boolean => boolean.Token?.Text,
        DateTimeValueSyntax time => time.Token?.Text,
        _ => null,
    } ?? "";

    private static Origin OriginOf(SyntaxNode node, string file) => new(file, node.Span.Start.Line + 1);
}
