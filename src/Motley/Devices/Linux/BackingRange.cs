namespace Motley.Devices.Linux;

/// <summary>Where a disk's bytes really are: a range of a base, a file or device that is not a window on another.</summary>
/// <remarks>
/// <code>
/// loop0p1            [----]            a partition is a window on its disk,
/// loop0           [-----------]        and a loop device on its file;
/// disk.img     [-----------------]     this is the base, and it lies
/// sda2       [ ? ? ? ? ? ? ? ? ? ? ]   somewhere in its host
/// </code>
/// Two disks overlap if their ranges meet on one base, or if one meets a host of the other. Sharing a host is no overlap: a file
/// system keeps its files apart, as LVM does its volumes.
/// </remarks>
/// <param name="Stack">The disk, then each thing that it is a window on. The last is the base.</param>
/// <param name="BackingFile">The path of the lowest thing in the stack that a loop device is attached to, if any.</param>
/// <param name="StartBytes">Where the disk starts in its base.</param>
/// <param name="EndBytes">Where it ends.</param>
internal sealed record BackingRange(IReadOnlyList<DiskIdentity> Stack, string? BackingFile, long StartBytes, long EndBytes)
{
    private DiskIdentity Base => Stack[^1];

    public static BackingRange Of(DiskIdentity disk) => Of(disk, above: []);

    public bool Meets(BackingRange other) => Base == other.Base && StartBytes < other.EndBytes && other.StartBytes < EndBytes;

    public bool Overlaps(BackingRange other) => Meets(other) || Hosts([]).Any(other.Meets) || other.Hosts([]).Any(Meets);

    /// <summary>In a container a backing file's path can lead elsewhere, even in a circle, so we keep a trail.</summary>
    private static BackingRange Of(DiskIdentity disk, IReadOnlyList<DiskIdentity> above)
    {
        var device = disk.IsBlockDevice ? BlockDevice.Of(disk.Device) : null;
        var backingFile = device?.BackingFile;
        var below = backingFile is null ? device?.Whole?.Identity : FileStatus.Cached(backingFile)?.Identity;
        if (device is null || below is null || above.Contains(below.Value))
        {
            return new BackingRange([disk], null, 0, long.MaxValue);
        }

        var under = Of(below.Value, [.. above, disk]);
        var startBytes = under.StartBytes + device.OffsetBytes;
        return new BackingRange([disk, .. under.Stack], under.BackingFile ?? backingFile, startBytes, startBytes + device.SizeBytes);
    }

    private IEnumerable<BackingRange> Hosts(HashSet<DiskIdentity> seen)
    {
        var hosts = Base.IsBlockDevice
            ? BlockDevice.Of(Base.Device).Members.Select(member => member.Identity)
            : [Base with { Inode = null }];
        return hosts.Where(seen.Add).Select(Of).SelectMany(host => host.Hosts(seen).Prepend(host));
    }
}
