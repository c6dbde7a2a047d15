using Microsoft.Win32.SafeHandles;
using static Motley.Devices.Linux.Libc;

namespace Motley.Devices.Linux;

/// <summary>
/// Tells whether the disk under a partition is still there. When Linux removes a disk it sets that disk's size to zero, and later drops
/// it from sysfs, but an open partition keeps its own size. So this holds the disk's <c>size</c> attribute open, which cannot come to
/// mean another disk of the same name.
/// </summary>
internal sealed class PartitionPresence(SafeFileHandle diskSize, long startBytes) : IDisposable
{
    /// <summary>Null for what is no partition, or if sysfs is hidden.</summary>
    public static PartitionPresence? Of(BlockDevice device) =>
        device.Whole is { } whole && TryOpen(whole.SizePath, O_RDONLY | O_CLOEXEC) is { } file ? new(file, device.OffsetBytes) : null;

    /// <summary>Whether the disk still has the partition's first so many bytes.</summary>
    public bool Covers(long lengthBytes)
    {
        Span<byte> text = stackalloc byte[32];
        try
        {
            return long.TryParse(text[..RandomAccess.Read(diskSize, text, 0)], out var sectors)
                && sectors * BlockDevice.SectorBytes >= startBytes + lengthBytes;
        }
        catch (IOException)
        {
            // An attribute that has been dropped gives ENODEV.
            return false;
        }
    }

    public void Dispose() => diskSize.Dispose();
}
