using System.Text.Json;
using Motley.Cli.Syntax;
using Motley.Models.Drives;
using Motley.Simulation.Text;

namespace Motley.Cli.Planning;

/// <summary>Reads what <c>lsblk --json</c> prints, with any columns that include SIZE. Old versions give every value as a string.</summary>
internal sealed class Lsblk
{
    public const int MostBytes = 4 << 20;
    public const string Command = "lsblk --json --bytes --output NAME,SIZE,TYPE,ROTA,MOUNTPOINT";

    private const string DevicesKey = "blockdevices";

    private static readonly JsonDocumentOptions Lenient = new() { AllowTrailingCommas = true, CommentHandling = JsonCommentHandling.Skip };

    private readonly string _path;

    /// <exception cref="MotleyException">The text is not lsblk's, or lists no disk that Motley could use.</exception>
    public Lsblk(string text, string path)
    {
        _path = path;
        using var document = Parse(text.Replace('\u00a0', ' '));
        if (Field(document.RootElement, DevicesKey) is not { ValueKind: JsonValueKind.Array } devices)
        {
            throw Complaint.About(path, $"it has no list of '{DevicesKey}'. Give what this prints: {Command}");
        }

        // A disk with several paths, or under several arrays, is listed more than once.
        foreach (var (_, device) in devices.EnumerateArray().Index().DistinctBy(device => NameOf(device.Item) ?? $"{device.Index}"))
        {
            Read(device, Complaint.Quote(NameOf(device) ?? "a device"));
        }

        if (Drives is [])
        {
            throw Complaint.About(path, $"it lists no disk that Motley could use. {string.Concat(Notes.Select(note => $"{note} "))}" +
                "Give sizes instead, such as --disks 2x4TB,8TB.");
        }
    }

    public List<DriveProfile> Drives { get; } = [];

    /// <summary>What was left out or assumed.</summary>
    public List<string> Notes { get; } = [];

    public static bool Printed(string text) => text.Contains($"\"{DevicesKey}\"", StringComparison.OrdinalIgnoreCase);

    private static JsonElement? Field(JsonElement item, string key) => item.ValueKind != JsonValueKind.Object ? null
        : item.EnumerateObject().Where(field => NameSyntax.Matches(field.Name, key) && field.Value.ValueKind != JsonValueKind.Null)
            .Select(field => (JsonElement?)field.Value).FirstOrDefault();

    private static string? Text(JsonElement item, string key) => Field(item, key)?.ToString().Trim();

    private static JsonElement[] Items(JsonElement item, string key) =>
        Field(item, key) is { ValueKind: JsonValueKind.Array } list ? [.. list.EnumerateArray()] : [];

    private static string? NameOf(JsonElement device) => Text(device, "name") ?? Text(device, "kname") ?? Text(device, "path");

    private static bool? Flag(JsonElement device, string key) => Text(device, key)?.ToLowerInvariant() switch
    {
        "1" or "true" => true,
        "0" or "false" => false,
        _ => null,
    };

    private static bool HoldsSystem(JsonElement device) =>
        Items(device, "mountpoints").Select(point => point.ToString()).Append(Text(device, "mountpoint"))
            .Any(point => point is "/" or "/boot" or "/boot/efi")
        || Items(device, "children").Any(HoldsSystem);

    private JsonDocument Parse(string text)
    {
        try
        {
            return JsonDocument.Parse(text, Lenient);
        }
        catch (JsonException error)
        {
            throw Complaint.About(_path, (error.LineNumber ?? 0) + 1, $"this is not JSON. Give what this prints: {Command}");
        }
    }

    private void Read(JsonElement device, string label)
    {
        var (name, type) = (Path.GetFileName(NameOf(device) ?? ""), Text(device, "type")?.ToLowerInvariant() ?? "disk");
        if (type is "loop" or "rom" || name.StartsWith("zram", StringComparison.Ordinal))
        {
            return;
        }

        var bytes = SizeOf(device, label);
        var objection = type != "disk" ? $"is of type {Complaint.Quote(type)}"
            : HoldsSystem(device) ? "holds the system" : Flag(device, "ro") == true ? "is read-only"
            : bytes < BuiltInDrives.LeastBytes ? "is too small" : bytes > BuiltInDrives.MostBytes ? "is too large" : null;
        if (objection is not null)
        {
            Notes.Add($"{label} {objection}, and is left out.");
            return;
        }

        var isNvme = name.StartsWith("nvme", StringComparison.Ordinal) || Text(device, "tran") == "nvme";
        Drives.Add(isNvme || Flag(device, "rota") == false ? PresentDayDrives.TypicalSsd(bytes, isNvme) : BuiltInDrives.OfSize(bytes));
    }

    /// <summary>Without <c>--bytes</c> a size is like <c>3.6T</c>, or in some languages <c>3,6T</c>.</summary>
    private long SizeOf(JsonElement device, string label)
    {
        const string Rounded = $"lsblk has rounded the sizes. For exact ones: {Command}";
        var text = Text(device, "size") ?? throw Complaint.About(_path, $"{label} has no size. Give what this prints: {Command}");
        if (text is "0" or "0B")
        {
            return 0;
        }

        try
        {
            if (!(text.All(char.IsAsciiDigit) || Notes.Contains(Rounded)))
            {
                Notes.Add(Rounded);
            }

            return SizeSyntax.Parse(text.Replace(',', '.'));
        }
        catch (FormatException)
        {
            throw Complaint.About(_path, $"{Complaint.Quote(text)} is no size for {label}. Give what this prints: {Command}");
        }
    }
}
