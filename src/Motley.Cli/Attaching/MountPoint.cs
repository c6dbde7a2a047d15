using Motley.Devices.Linux;

namespace Motley.Cli.Attaching;

/// <summary>A mount that this process can see.</summary>
/// <param name="Id">The kernel's number for the mount.</param>
/// <param name="FileSystem">The same for all the mounts of one file system.</param>
/// <param name="Folder">Where it is mounted.</param>
internal sealed record MountPoint(string Id, string FileSystem, string Folder)
{
    /// <summary>Those of a device, of its partitions, and of what is built on them, such as LVM volumes and encrypted ones.</summary>
    public static List<MountPoint> On(string device)
    {
        var stack = FileStatus.Of(device) is { } status ? WithAllAbove(BlockDevice.Of(status.Identity.Device)).ToList() : [];

        // A line reads "36 35 98:0 / /mnt rw [tags] - ext4 /dev/sda1 rw". Btrfs makes up its number, so try the source too.
        return
        [
            .. KernelFiles.Table("/proc/self/mountinfo")
                .Where(fields => fields is [_, _, var number, _, _, .., var source, _] && stack.Exists(layer =>
                    number == $"{layer.Device}" || (source.StartsWith('/') && FileStatus.Cached(source)?.Identity == layer)))
                .Select(fields => new MountPoint(fields[0], fields[2], fields[4])),
        ];
    }

    private static IEnumerable<DiskIdentity> WithAllAbove(BlockDevice device) =>
        device.Partitions.Concat(device.Holders).SelectMany(WithAllAbove).Prepend(device.Identity);
}
