using Motley.Checksums;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Engine;

/// <summary>Shares out the memory that a pool may use for its caches. Digests gain most from it, and so come first.</summary>
internal static class MemoryBudget
{
    public const long LeastBytes = 32 << 20;

    /// <summary>What the other caches come to with the usual <see cref="Limits"/>, if all are full at once.</summary>
    private const long UsualBytes = 320 << 20;

    /// <summary>A quarter of the machine's memory, or of what the cgroup or the runtime's own limit allows.</summary>
    public static long OfMachine => Math.Max(LeastBytes, GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 4);

    public static Limits Fit(Limits limits, long bytes, PoolMetadata metadata)
    {
        var mostDigestBytes = CellDigests.BytesFor(metadata.Disks.Where(disk => disk.IsHardDisk).Sum(disk => disk.SizeBytes));
        var otherBytes = Math.Clamp(Math.Max(bytes - mostDigestBytes, bytes / 8), LeastBytes / 2, UsualBytes);
        return limits with
        {
            DigestBytes = Math.Min(limits.DigestBytes, bytes - otherBytes),
            CacheBlocks = Scale(limits.CacheBlocks),
            BatchCells = Scale(limits.BatchCells),
            IdlePages = Scale(limits.IdlePages),
            DirtyPages = Scale(limits.DirtyPages),
            JournalEntries = Scale(limits.JournalEntries),
            JournalCacheBlocks = Scale(limits.JournalCacheBlocks),
            AppendBlocks = Scale(limits.AppendBlocks),
            IndexRecords = Scale(limits.IndexRecords),
            IndexCacheRecords = Scale(limits.IndexCacheRecords),
        };

        int Scale(int count) => (int)(count * otherBytes / UsualBytes);
    }

    /// <summary>The budget with which every cache would have all that it can use, or null if the digests are not short of any.</summary>
    public static long? WantedBytes(PoolMetadata metadata, CellDigests digests) =>
        digests.IsFull && CellDigests.WantedBytes(metadata.Groups.Values.Where(group => group.IsOnHardDisks)) is var wanted
        && wanted > digests.UsedBytes
            ? wanted + UsualBytes
            : null;
}
