using Motley.Primitives;

namespace Motley.Format;

/// <summary>
/// Where things lie on one disk. The label and the metadata are at both ends, so that neither end is needed.
/// <code>
///   | label | metadata 0 | metadata 1 | log | slabs ...        | metadata 2 | metadata 3 | label |
///     1 MiB                                                                                    1 MiB
/// </code>
/// <see cref="LabelZones"/> has what those two mebibytes hold.
/// </summary>
internal sealed record DiskGeometry(long SizeBytes, long MetadataAreaBytes, long LogBytes, int SlabCount)
{
    public const long SmallestDiskBytes = 32 << 20;
    public const int LabelZoneBytes = 1 << 20;

    /// <summary>Fewer would leave next to nothing beside the working reserve.</summary>
    public const int FewestSlabs = 4;

    public const int JournalSlots = 8;

    private const long Mebibyte = 1 << 20;
    private const long LargestDiskBytes = 1L << 60;
    private const long LargestLogBytes = 128 * Mebibyte;
    private const long LargestJournalBytes = 1024 * Mebibyte;

    public long LogOffsetBytes => LabelZoneBytes + (2 * MetadataAreaBytes);

    public long SlabsOffsetBytes => LogOffsetBytes + LogBytes;

    /// <summary>The write-ahead log never goes further into its area than this.</summary>
    public long MostLoggedBytes => Math.Min(LogBytes, LargestLogBytes);

    /// <summary>The journal has the second half of the log's area, and on a large disk more.</summary>
    public long JournalOffsetBytes => LogOffsetBytes + Math.Min(LogBytes / Block.Bytes / 2 * Block.Bytes, LargestLogBytes);

    public int JournalSlotBlocks => (int)((SlabsOffsetBytes - JournalOffsetBytes) / Block.Bytes / JournalSlots);

    /// <summary>The slabs that volumes may not take, so that even a full pool can move a group.</summary>
    public int ReservedSlabs => SlabCount >= 128 ? 2 : 1;

    public int UsableSlabs => SlabCount - ReservedSlabs;

    /// <summary>The geometry of a new disk. Its slab count is below <see cref="FewestSlabs"/> if it is too small for the pool.</summary>
    public static DiskGeometry For(long diskBytes, PoolGeometry pool, long largestMetadataBytes, Features features)
    {
        var size = diskBytes / Block.Bytes * Block.Bytes;
        if (pool.IsBare)
        {
            return new DiskGeometry(size, 0, 0, (int)((size - (2 * LabelZoneBytes)) / pool.SlabBytes));
        }

        // Every disk has room for the metadata of a pool twice as large, and a large disk can afford much more.
        var area = RoundUp(Math.Max(2 * largestMetadataBytes, Math.Min(size / 4096, 256 * Mebibyte)), Mebibyte / 2);
        var log = Math.Clamp(size / 64 / Mebibyte * Mebibyte, Mebibyte, LargestLogBytes);
        if (features.HasFlag(Features.Journal) && size / 4096 > LargestLogBytes)
        {
            log += Math.Min(size / 4096 / Mebibyte * Mebibyte, LargestJournalBytes);
        }

        var slabs = (size - (2 * LabelZoneBytes) - (4 * area) - log) / pool.SlabBytes;
        return new DiskGeometry(size, area, log, (int)Math.Max(0, slabs));
    }

    public static DiskGeometry Read(BinaryReader reader)
    {
        var disk = new DiskGeometry(reader.ReadLong(), reader.ReadLong(), reader.ReadLong(), reader.ReadInt());
        Malformed.Unless(
            disk is { SizeBytes: >= SmallestDiskBytes and < LargestDiskBytes, SlabCount: > 1 }
            && disk.LogBytes is >= Mebibyte and <= LargestLogBytes + LargestJournalBytes
            && disk.MetadataAreaBytes >= Math.Max(Block.Bytes, disk.SlabCount) && disk.MetadataAreaBytes < disk.SizeBytes / 4
            && (disk.SizeBytes | disk.MetadataAreaBytes | disk.LogBytes) % Block.Bytes == 0,
            "a disk's geometry");
        return disk;
    }

    /// <summary>Whether its slabs end before the metadata at its far end begins.</summary>
    public bool Holds(PoolGeometry pool) => SlabCount <= SlabsBefore(MetadataOffsetBytes(2), pool);

    /// <summary>How many whole slabs would lie before an offset.</summary>
    public long SlabsBefore(long offsetBytes, PoolGeometry pool) => (offsetBytes - SlabsOffsetBytes) / pool.SlabBytes;

    public void Write(BinaryWriter writer) => writer.WriteNumbers(SizeBytes, MetadataAreaBytes, LogBytes, SlabCount);

    public long MetadataOffsetBytes(int area) =>
        area < 2 ? LabelZoneBytes + (area * MetadataAreaBytes) : SizeBytes - LabelZoneBytes - ((4 - area) * MetadataAreaBytes);

    private static long RoundUp(long bytes, long step) => (bytes + step - 1) / step * step;
}
