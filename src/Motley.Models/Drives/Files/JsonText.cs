using System.Text;
using System.Text.Json;

namespace Motley.Models.Drives;

/// <summary>Parses JSON, with comments and trailing commas, into items that know their lines, as a JsonDocument's do not.</summary>
internal ref struct JsonText
{
    private static readonly JsonReaderOptions Lenient = new() { AllowTrailingCommas = true, CommentHandling = JsonCommentHandling.Skip };

    private readonly ReadOnlySpan<byte> _bytes;
    private readonly string _fileName;
    private Utf8JsonReader _reader;
    private int _line = 1;
    private int _countedBytes;

    private JsonText(string text, string fileName)
    {
        // Text that is pasted from a web page has no-break spaces.
        _bytes = Encoding.UTF8.GetBytes(text.Replace("\r\n", "\n", StringComparison.Ordinal).Replace('\r', '\n').Replace('\u00a0', ' '));
        _fileName = fileName;
        _reader = new Utf8JsonReader(_bytes, Lenient);
    }

    public static JsonItem Parse(string text, string fileName)
    {
        if (string.IsNullOrWhiteSpace(text))
        {
            throw new Place(fileName, 1).Fault("the file is empty");
        }

        try
        {
            var json = new JsonText(text, fileName);
            json.Next();
            var root = json.ReadItem(key: "", label: "the drive", json.Here());

            // The reader objects to whatever follows the root, but only once it is asked for more.
            json.Next();
            return root;
        }
        catch (JsonException error)
        {
            var cause = error.Message.Split(" LineNumber:")[0].Split(", when isFinalBlock")[0].TrimEnd('.');
            throw new Place(fileName, (int)(error.LineNumber ?? 0) + 1).Fault($"this is not JSON: {cause}");
        }
    }

    private JsonTokenType Next() => _reader.Read() ? _reader.TokenType : JsonTokenType.None;

    private JsonItem ReadItem(string key, string label, Place place)
    {
        var kind = _reader.TokenType;
        var text = kind == JsonTokenType.String ? ReadString() : Encoding.UTF8.GetString(_reader.ValueSpan);
        var children = new List<JsonItem>();
        while (kind == JsonTokenType.StartArray && Next() != JsonTokenType.EndArray)
        {
            children.Add(ReadItem(key: "", $"item {children.Count + 1} of {label}", Here()));
        }

        while (kind == JsonTokenType.StartObject && Next() != JsonTokenType.EndObject)
        {
            var (childKey, childPlace) = (ReadString().Trim(), Here());
            Next();
            children.Add(ReadItem(childKey, JsonItem.Quote(childKey), childPlace));
        }

        return new JsonItem(key, label, place, kind, text, children);
    }

    private string ReadString()
    {
        try
        {
            return _reader.GetString()!;
        }
        catch (InvalidOperationException)
        {
            throw Here().Fault("a \\u escape is only half of a character");
        }
    }

    private Place Here()
    {
        var start = (int)_reader.TokenStartIndex;
        _line += _bytes[_countedBytes..start].Count((byte)'\n');
        _countedBytes = start;
        return new Place(_fileName, _line);
    }
}
