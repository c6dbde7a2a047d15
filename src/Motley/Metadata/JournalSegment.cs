using Motley.Membership;
using Motley.Primitives;

namespace Motley.Metadata;

/// <summary>A stretch of the journal, mirrored in one slot of the journal area on each of some disks.</summary>
/// <param name="id">Orders the segments of each volume.</param>
/// <param name="salt">Random, so that nothing which was in its slots before can pass for one of its records.</param>
/// <param name="copies">Where it lies.</param>
internal sealed class JournalSegment(long id, ulong salt, (PoolDisk Disk, int Slot)[] copies)
{
    /// <summary>Bounds the room that segments take in the metadata.</summary>
    public const int MostSegments = 64;

    public long Id => id;

    public ulong Salt => salt;

    public IReadOnlyList<(PoolDisk Disk, int Slot)> Copies => copies;

    public PoolDisk[] Disks { get; } = Array.ConvertAll(copies, copy => copy.Disk);

    public int Blocks { get; } = copies.Min(copy => copy.Disk.Geometry.JournalSlotBlocks);

    /// <summary>The ids of the volumes whose entries in it still count.</summary>
    public long[] Volumes { get; set; } = [];

    /// <summary>Where its records end, once that is settled. All before there are known to have been flushed.</summary>
    public int? SealedBlocks { get; set; }

    /// <summary>Where its records end so far. Not stored, like all that follows.</summary>
    public int UsedBlocks { get; set; }

    /// <summary>It takes more records.</summary>
    public bool IsOpen { get; set; }

    public bool IsAppending { get; set; }

    /// <summary>Somebody waits for it to be emptied.</summary>
    public bool IsDue { get; set; }

    /// <summary>Opening could not read all its records, so nobody knows which blocks of its volumes are out of date in place.</summary>
    public bool IsIncomplete { get; set; }

    public long StartTime { get; set; }

    /// <summary>How many more disks it can lose.</summary>
    public int Margin => IsIncomplete ? -1 : Disks.Count(disk => disk.InService) - 1;

    public DiskAddress AddressOf(int copy, int position)
    {
        var (disk, slot) = copies[copy];
        var block = ((long)slot * disk.Geometry.JournalSlotBlocks) + position;
        return new DiskAddress(disk, disk.Geometry.JournalOffsetBytes + (block * Block.Bytes), IsStale: false);
    }

    public Change.SetSegment Describe() =>
        new(id, salt, Array.ConvertAll(copies, copy => (copy.Disk.Index, copy.Slot)), Volumes, SealedBlocks);
}
