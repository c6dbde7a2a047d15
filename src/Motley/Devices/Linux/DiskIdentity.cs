namespace Motley.Devices.Linux;

internal readonly record struct DeviceNumber(uint Major, uint Minor)
{
    public static DeviceNumber? Parse(string text) =>
        text.Split(':') is [var left, var right] && uint.TryParse(left, out var major) && uint.TryParse(right, out var minor)
            ? new DeviceNumber(major, minor)
            : null;

    /// <summary>The form that sysfs and the mount table use.</summary>
    public override string ToString() => $"{Major}:{Minor}";
}

/// <summary>
/// Equal for two paths to one file or one block device. It is good for the moment only: numbers are used again once a file is
/// deleted or a device unplugged.
/// </summary>
/// <param name="Device">The block device itself, or the file system that holds the file.</param>
/// <param name="Inode">Null for a block device, which may have any number of nodes.</param>
internal readonly record struct DiskIdentity(DeviceNumber Device, ulong? Inode)
{
    public bool IsBlockDevice => Inode is null;
}
