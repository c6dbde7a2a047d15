namespace Motley.Devices.Linux;

/// <summary>Reads /sys and /proc, where an entry may be hidden from us or vanish at any moment. Either reads as empty.</summary>
internal static class KernelFiles
{
    public static string Text(string path) => Read(path, File.ReadAllText)?.TrimEnd('\n') ?? "";

    public static byte[] Bytes(string path) => Read(path, File.ReadAllBytes) ?? [];

    public static string[] Folders(string path) => Read(path, Directory.GetDirectories) ?? [];

    public static string? LinkTarget(string path) =>
        Read(path, link => Directory.ResolveLinkTarget(link, returnFinalTarget: false))?.FullName;

    /// <summary>The fields of each line, with the kernel's escapes undone.</summary>
    public static IEnumerable<string[]> Table(string path) => Text(path)
        .Split('\n', StringSplitOptions.RemoveEmptyEntries)
        .Select(line => Array.ConvertAll(line.Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries), Unescape));

    private static string Unescape(string field) =>
        field.Replace(@"\040", " ").Replace(@"\011", "\t").Replace(@"\012", "\n").Replace(@"\043", "#").Replace(@"\134", @"\");

    private static T? Read<T>(string path, Func<string, T?> read)
        where T : class
    {
        try
        {
            return Path.Exists(path) ? read(path) : null;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }
}
