namespace Motley.Devices.Linux;

/// <summary>What sysfs says about a block device. Nothing here opens the device.</summary>
internal sealed class BlockDevice(string sysfsPath)
{
    /// <summary>Sysfs counts in these whatever the device's own sector size.</summary>
    public const int SectorBytes = 512;

    private readonly string folder = KernelFiles.LinkTarget(sysfsPath) ?? sysfsPath;

    public static IEnumerable<BlockDevice> AttachedLoops =>
        In("/sys/block").Where(device => device.BackingFile is not null);

    public string Name => Path.GetFileName(folder);

    /// <summary>Has the number 0:0, which no disk has, if the device has just gone.</summary>
    public DiskIdentity Identity => new(DeviceNumber.Parse(Text("dev")) ?? default, Inode: null);

    public long SizeBytes => Number("size") * SectorBytes;

    public string SizePath => Path.Combine(folder, "size");

    /// <summary>The disk that this is a partition of, if any.</summary>
    public BlockDevice? Whole => IsPartition ? new BlockDevice(Path.GetDirectoryName(folder)!) : null;

    public IEnumerable<BlockDevice> Partitions => In(folder).Where(device => device.IsPartition);

    /// <summary>What a loop device is attached to. If that name has since been deleted, the path leads nowhere.</summary>
    public string? BackingFile => Text("loop/backing_file") is { Length: > 0 } path ? path : null;

    /// <summary>Where a partition starts in its disk, or a loop device in its file.</summary>
    public long OffsetBytes => IsPartition ? Number("start") * SectorBytes : Number("loop/offset");

    /// <summary>The md, device-mapper and bcache devices that are built on this one.</summary>
    public IEnumerable<BlockDevice> Holders => In(Path.Combine(folder, "holders"));

    /// <summary>The devices that this one is a holder of.</summary>
    public IEnumerable<BlockDevice> Members => In(Path.Combine(folder, "slaves"));

    /// <summary>The name under /dev/mapper, or empty.</summary>
    public string MapperName => Text("dm/name");

    /// <summary>By convention this starts with the program that made the device, as in "LVM-" and "CRYPT-".</summary>
    public string MapperUuid => Text("dm/uuid");

    /// <summary>Zero for what is no partition.</summary>
    public int PartitionNumber => (int)Number("partition");

    private bool IsPartition => PartitionNumber > 0;

    public static BlockDevice Of(DeviceNumber number) => new($"/sys/dev/block/{number}");

    private static IEnumerable<BlockDevice> In(string folder) =>
        KernelFiles.Folders(folder).Select(path => new BlockDevice(path));

    private string Text(string name) => KernelFiles.Text(Path.Combine(folder, name));

    private long Number(string name) => long.TryParse(Text(name), out var number) ? number : 0;
}
