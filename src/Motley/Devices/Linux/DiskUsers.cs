namespace Motley.Devices.Linux;

/// <summary>Finds who is using a disk. Each answer goes on from the disk's path, and says how to free it.</summary>
internal static class DiskUsers
{
    /// <summary>A use that the kernel makes of the disk or of one of its partitions, or null.</summary>
    public static string? InKernel(DiskIdentity disk)
    {
        if (!disk.IsBlockDevice)
        {
            return Swap(disk) ?? Loop(disk);
        }

        var device = BlockDevice.Of(disk.Device);
        var partitions = device.Partitions
            .Select(partition => Claim(partition) is { } use ? $"has a partition, {partition.Name}, that {use}" : null);
        return Claim(device) ?? partitions.FirstOrDefault(use => use is not null) ?? Loop(disk);
    }

    /// <summary>For a disk that is taken although the kernel shows no use of it.</summary>
    public static string Process(FileStatus node)
    {
        // A line reads "1: FLOCK ADVISORY WRITE 1234 fe:00:5678 0 EOF", with the device in hexadecimal.
        var file = $"{node.Host.Major:x2}:{node.Host.Minor:x2}:{node.Inode}";
        var owner = KernelFiles.Table("/proc/locks")
            .FirstOrDefault(fields => fields is [_, "FLOCK", _, _, _, var locked, ..] && locked == file)?[4];
        var name = owner is null ? "" : KernelFiles.Text($"/proc/{owner}/comm");
        return name.Length > 0
            ? $"is locked by another process, {owner} ({name}). Stop it first."
            : "is locked by another process, or held by the kernel. Stop whatever is using it first.";
    }

    public static string? Holder(BlockDevice device) => device.Holders.FirstOrDefault() switch
    {
        null => null,
        { Name: ['m', 'd', ..] and var array } => $"is held by the md array {array}. Stop it first: mdadm --stop /dev/{array}",
        { MapperName: "" } other => $"is held by {other.Name}. Stop that device first.",
        var mapped => mapped.MapperUuid.Split('-')[0] switch
        {
            "LVM" => $"is held by the LVM volume {mapped.MapperName}. Deactivate its group first, with vgchange -an.",
            "CRYPT" => $"is held by an encrypted volume. Close it first: cryptsetup close {mapped.MapperName}",
            _ => $"is held by the device mapper. Release it first: dmsetup remove {mapped.MapperName}",
        },
    };

    private static string? Claim(BlockDevice device) => Mount(device.Identity) ?? Swap(device.Identity) ?? Holder(device);

    private static string? Mount(DiskIdentity device)
    {
        // A line reads "36 35 98:0 / /mnt rw [tags] - ext4 /dev/sda1 rw". Btrfs makes up its number, so try the source too.
        var folder = KernelFiles.Table("/proc/self/mountinfo").FirstOrDefault(fields =>
            fields is [_, _, var number, _, _, .., var source, _] && (number == $"{device.Device}" || Names(source, device)))?[4];
        return folder is null ? null : $"is mounted at {folder}. Unmount it first.";
    }

    private static string? Swap(DiskIdentity disk) =>
        KernelFiles.Table("/proc/swaps").Any(fields => fields is [var path, ..] && Names(path, disk))
            ? "is in use as swap space. Turn that off first, with swapoff."
            : null;

    /// <summary>A loop device neither claims nor locks what it is attached to, so only looking can find one.</summary>
    private static string? Loop(DiskIdentity disk)
    {
        var ours = BackingRange.Of(disk);
        var loop = BlockDevice.AttachedLoops
            .FirstOrDefault(loop => !ours.Stack.Contains(loop.Identity) && BackingRange.Of(loop.Identity).Meets(ours));
        return loop is null
            ? null
            : $"shares its bytes with the loop device /dev/{loop.Name}. Detach it first: losetup --detach /dev/{loop.Name}";
    }

    private static bool Names(string path, DiskIdentity disk) =>
        path.StartsWith('/') && FileStatus.Cached(path)?.Identity == disk;
}
