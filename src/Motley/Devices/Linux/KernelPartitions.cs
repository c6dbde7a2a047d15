using System.Runtime.InteropServices;

namespace Motley.Devices.Linux;

/// <summary>The kernel's list of a device's partitions, which outlives the table that it was read from.</summary>
internal static class KernelPartitions
{
    private const uint BLKPG = 0x1269;
    private const int BLKPG_DEL_PARTITION = 2;

    /// <summary>
    /// Removes the nodes of a disk's old partitions, through which its new contents could be overwritten. One that is open stays until
    /// the table is next read. Having the kernel read the table now would not do: it does not for every kind of device.
    /// </summary>
    public static unsafe void Forget(DiskHandle disk)
    {
        if (!disk.IsBlockDevice)
        {
            return;
        }

        foreach (var old in BlockDevice.Of(disk.Path.Identity.Device).Partitions.ToList())
        {
            var partition = new Partition { Number = old.PartitionNumber };
            var request = new PartitionIoctl { Operation = BLKPG_DEL_PARTITION, DataBytes = sizeof(Partition), Data = &partition };
            _ = Libc.Ioctl(disk.File, BLKPG, (nint)(&request));
        }
    }

    /// <summary>A <c>struct blkpg_ioctl_arg</c>.</summary>
    [StructLayout(LayoutKind.Sequential)]
    private unsafe struct PartitionIoctl
    {
        public int Operation;
        public int Flags;
        public int DataBytes;
        public Partition* Data;
    }

    /// <summary>A <c>struct blkpg_partition</c>, of which a deletion reads only the number.</summary>
    [StructLayout(LayoutKind.Explicit, Size = 152)]
    private struct Partition
    {
        [FieldOffset(16)]
        public int Number;
    }
}
