namespace Motley.Models.Drives;

/// <summary>Reads a user's own drive from JSON. A file with <c>read</c> or <c>write</c> is an SSD, and any other a hard disk.</summary>
internal static class DriveFile
{
    public const int MostCharacters = 1 << 20;

    private static readonly string[] CommonKeys = ["name", "source", "notes", "calculated", "mttfHours", "unreadablePerBit"];

    /// <exception cref="FormatException">The text is no drive. The message gives the file, the line and the cause.</exception>
    public static DriveProfile Parse(string text, string fileName)
    {
        if (text.Length > MostCharacters)
        {
            throw new FormatException($"{fileName}: a drive file may have {MostCharacters:N0} characters, and this has {text.Length:N0}.");
        }

        var root = JsonText.Parse(text, fileName);
        var isSsd = root.Has("read") || root.Has("write");
        var drive = root.Object([.. CommonKeys, .. isSsd ? SsdFile.Keys : HardDiskFile.Keys]);
        var name = drive["name"].Line();
        DriveProfile profile = isSsd ? SsdFile.Read(name, drive) : HardDiskFile.Read(name, drive);
        return profile with
        {
            Source = drive.Optional("source")?.Text() ?? "",
            MttfHours = drive.Optional("mttfHours")?.Number(1, 1e12),
            UnreadablePerBit = drive.Optional("unreadablePerBit")?.Number(0, 1e-6),
        };
    }
}
