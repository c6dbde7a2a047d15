namespace Motley.Models.Drives;

/// <summary>A JSON object whose keys, in any letter case, are all known and all different.</summary>
internal sealed class JsonKeys
{
    private readonly Dictionary<string, JsonItem> _items = new(StringComparer.OrdinalIgnoreCase);
    private readonly JsonItem _owner;

    public JsonKeys(JsonItem owner, IEnumerable<JsonItem> items, string[] knownKeys)
    {
        _owner = owner;
        foreach (var item in items)
        {
            if (!knownKeys.Contains(item.Key, StringComparer.OrdinalIgnoreCase))
            {
                throw item.Fault(Spelling.Nearest(item.Key, knownKeys) is { } meant
                    ? $"is not a known key; the nearest is \"{meant}\""
                    : $"is not a known key; those here are {string.Join(", ", knownKeys)}");
            }

            if (!_items.TryAdd(item.Key, item))
            {
                throw item.Fault($"is already given on line {_items[item.Key].Place.Line}");
            }
        }
    }

    public JsonItem this[string key] => _items.GetValueOrDefault(key) ?? throw Lacks($"\"{key}\"");

    /// <summary>Null if it is left out, or given as null.</summary>
    public JsonItem? Optional(string key) => _items.GetValueOrDefault(key) is { IsNull: false } item ? item : null;

    public FormatException Lacks(string what) => _owner.Fault($"has no {what}");
}
