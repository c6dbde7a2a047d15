using Motley.Membership;

namespace Motley.Metadata;

/// <summary>A block on a disk.</summary>
/// <param name="Disk">The disk.</param>
/// <param name="OffsetBytes">Where on it.</param>
/// <param name="IsStale">The slab has missed writes, so old bytes here are no fault of the disk's.</param>
internal readonly record struct DiskAddress(PoolDisk Disk, long OffsetBytes, bool IsStale)
{
    /// <summary>Whether this place can be relied on to hold the last thing written to it.</summary>
    public bool IsCurrent => Disk.InService && !IsStale;

    /// <summary>Counts a block that was wrong, or could not be read at all, against its disk.</summary>
    public void Blame(bool wasRead)
    {
        if (IsCurrent && wasRead)
        {
            Disk.CountDamagedBlock(OffsetBytes);
        }
        else if (IsCurrent)
        {
            Disk.CountUnreadableBlock();
        }
    }
}
