using System.Text;
using System.Text.Json;
using Motley.Membership;

namespace Motley.Hosting;

/// <summary>Reads what <see cref="HostRecordEncoder"/> writes, even with comments and spare commas. Unknown names are skipped.</summary>
/// <remarks>Every command on a closed pool begins here, and the serializer would take some 40 ms to get ready.</remarks>
internal ref struct HostRecordDecoder
{
    private readonly byte[] _json;
    private Utf8JsonReader _reader;
    private string _path = "$";

    private HostRecordDecoder(byte[] json)
    {
        _json = json;
        _reader = new(json, new JsonReaderOptions { AllowTrailingCommas = true, CommentHandling = JsonCommentHandling.Skip });
    }

    /// <exception cref="JsonException">A value is missing or malformed. It has the line and the path.</exception>
    public static HostRecord Parse(string text) => new HostRecordDecoder(Encoding.UTF8.GetBytes(text)).ReadAll();

    private static FormatException Malformed() => new("A value is missing, or is of the wrong kind.");

    private HostRecord ReadAll()
    {
        try
        {
            _reader.Read();
            var hostRecord = ReadRecord();
            return _reader.Read() ? throw Malformed() : hostRecord;
        }
        catch (Exception failure) when (failure is JsonException or FormatException or InvalidOperationException)
        {
            var line = (failure as JsonException)?.LineNumber ?? _json.AsSpan(0, (int)_reader.BytesConsumed).Count((byte)'\n');
            throw new JsonException(failure.Message, _path, line, bytePositionInLine: null);
        }
    }

    private HostRecord ReadRecord()
    {
        (Guid? id, string? name, long? generation, List<RecordedDisk>? disks) = (null, null, null, null);
        (var isReadOnly, var isForced, List<FormerDisk>? formerDisks) = (false, false, null);
        Expect(JsonTokenType.StartObject);
        while (NextProperty("$") is { } property)
        {
            switch (property)
            {
                case "id": id = _reader.GetGuid(); break;
                case "name": name = _reader.GetString(); break;
                case "generation": generation = _reader.GetInt64(); break;
                case "disks": disks = ReadDisks(); break;
                case "isreadonly": isReadOnly = _reader.GetBoolean(); break;
                case "isforced": isForced = _reader.GetBoolean(); break;
                case "formerdisks": formerDisks = ReadFormerDisks(); break;
                default: _reader.Skip(); break;
            }
        }

        return new(id ?? throw Malformed(), name ?? throw Malformed(), generation ?? throw Malformed(), disks ?? throw Malformed())
        {
            IsReadOnly = isReadOnly,
            IsForced = isForced,
            FormerDisks = formerDisks,
        };
    }

    private List<RecordedDisk> ReadDisks()
    {
        List<RecordedDisk> disks = [];
        Expect(JsonTokenType.StartArray);
        while (_reader.Read() && _reader.TokenType != JsonTokenType.EndArray)
        {
            disks.Add(ReadDisk(_path = $"$.disks[{disks.Count}]"));
        }

        return disks;
    }

    private RecordedDisk ReadDisk(string place)
    {
        (Guid? id, string? path, long? sizeBytes, bool? inService, var isOffline, var inode) = (null, null, null, null, false, 0UL);
        (string? model, string? serial) = (null, null);
        Expect(JsonTokenType.StartObject);
        while (NextProperty(place) is { } property)
        {
            switch (property)
            {
                case "id": id = _reader.GetGuid(); break;
                case "path": path = _reader.GetString(); break;
                case "sizebytes": sizeBytes = _reader.GetInt64(); break;
                case "inservice": inService = _reader.GetBoolean(); break;
                case "isbarred": isOffline = _reader.GetBoolean(); break;
                case "inode": inode = _reader.GetUInt64(); break;
                case "model": model = _reader.GetString(); break;
                case "serial": serial = _reader.GetString(); break;
                default: _reader.Skip(); break;
            }
        }

        return id is null || path is null || sizeBytes is null || inService is null
            ? throw Malformed()
            : new(id.Value, path, sizeBytes.Value, inService.Value, isOffline, inode) { Model = model, Serial = serial };
    }

    private List<FormerDisk> ReadFormerDisks()
    {
        List<FormerDisk> disks = [];
        Expect(JsonTokenType.StartArray);
        while (_reader.Read() && _reader.TokenType != JsonTokenType.EndArray)
        {
            disks.Add(ReadFormerDisk(_path = $"$.formerDisks[{disks.Count}]"));
        }

        return disks;
    }

    private FormerDisk ReadFormerDisk(string place)
    {
        (Guid? id, string? path, string? serial, Guid? successor) = (null, null, null, null);
        Expect(JsonTokenType.StartObject);
        while (NextProperty(place) is { } property)
        {
            switch (property)
            {
                case "id": id = _reader.GetGuid(); break;
                case "path": path = _reader.GetString(); break;
                case "serial": serial = _reader.GetString(); break;
                case "successor" when _reader.TokenType != JsonTokenType.Null: successor = _reader.GetGuid(); break;
                default: _reader.Skip(); break;
            }
        }

        return new(id ?? throw Malformed(), path ?? throw Malformed(), serial, successor);
    }

    /// <summary>Moves to an object's next value. Returns its name in lower case, or null at the end.</summary>
    private string? NextProperty(string place)
    {
        _path = place;
        if (!_reader.Read() || _reader.TokenType == JsonTokenType.EndObject)
        {
            return null;
        }

        var name = _reader.GetString()!;
        _path = $"{place}.{name}";
        _reader.Read();
        return name.ToLowerInvariant();
    }

    private readonly void Expect(JsonTokenType token)
    {
        if (_reader.TokenType != token)
        {
            throw Malformed();
        }
    }
}
