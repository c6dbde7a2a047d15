using System.Text;

namespace Motley.Devices.Linux;

/// <summary>The model and serial number that are printed on a drive, as far as Linux knows them. A partition has its drive's.</summary>
internal readonly record struct ModelAndSerial(string? Model, string? Serial)
{
    /// <summary>SCSI's page of the unit serial number has its kind and length before the text.</summary>
    private const int SerialPageHeaderBytes = 4;

    private const int LongestText = 64;

    /// <summary>Empty for all but block devices.</summary>
    public static ModelAndSerial Of(IDisk disk) => (disk as FileDisk)?.Drive ?? default;

    /// <summary>Udev goes first: it asks the drive itself, where the kernel has a SATA model cut short or a USB bridge's serial.</summary>
    public static ModelAndSerial Of(DeviceNumber device, string root)
    {
        var link = Path.Combine(root, $"sys/dev/block/{device}");
        var folder = KernelFiles.LinkTarget(link) ?? link;
        var drive = File.Exists(Path.Combine(folder, "partition")) ? Path.GetDirectoryName(folder)! : folder;
        var udev = KernelFiles.Text(Path.Combine(root, $"run/udev/data/b{device}")).Split('\n');
        return new ModelAndSerial(
            Property("ID_MODEL")?.Replace('_', ' ') ?? Attribute("device/model"),
            Property("ID_SERIAL_SHORT") ?? Attribute("serial") ?? Attribute("device/serial") ?? SerialPage());

        string? Property(string name) =>
            Tidy(Array.Find(udev, line => line.StartsWith($"E:{name}=", StringComparison.Ordinal))?.Split('=', 2)[1]);

        string? Attribute(string name) => Tidy(KernelFiles.Text(Path.Combine(drive, name)));

        string? SerialPage() => KernelFiles.Bytes(Path.Combine(drive, "device/vpd_pg80")) is { Length: > SerialPageHeaderBytes } page
            ? Tidy(Encoding.Latin1.GetString(page.AsSpan(SerialPageHeaderBytes)))
            : null;
    }

    /// <summary>Firmware pads these, and may put any bytes in them.</summary>
    private static string? Tidy(string? text) =>
        string.Concat((text ?? "").Where(letter => letter is >= ' ' and <= '~')).Trim() is { Length: > 0 } tidy
            ? tidy[..Math.Min(tidy.Length, LongestText)]
            : null;
}
