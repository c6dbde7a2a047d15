using System.Numerics;
using Motley.Primitives;

namespace Motley.Format;

/// <summary>
/// The sizes that hold for a whole pool, fixed when it is made. A slab is a checksum area followed by a payload:
/// <code>
///   | checksum table: 1/64 of the payload | payload: units, each of which holds a cell |
/// </code>
/// The payload is a whole number of extents, so no parity group of any width has a remainder.
/// </summary>
internal sealed record PoolGeometry(long PayloadBytes, long ExtentBytes, int UnitBytes)
{
    public const int MostDisks = 1024;
    public const int MostVolumes = 1024;

    /// <summary>The most that a volume takes of a base record, without its groups and snapshots.</summary>
    public const int VolumeBytes = 256;

    /// <summary>A pool with more slabs than this is better off with larger ones. A new pool has at most half as many.</summary>
    public const int MostSlabs = 1 << 19;

    private const long SmallestPayloadBytes = 1 << 20;
    private const long LargePayloadBytes = 1 << 30;
    private const long LargestPayloadBytes = 1L << 40;

    /// <summary>
    /// The papers' disks, with no room for a checksum table, log or metadata. Only classic mode can use them, and only once.
    /// </summary>
    public bool IsBare { get; init; }

    public long ChecksumAreaBytes => IsBare ? 0 : PayloadBytes / 64;

    public long SlabBytes => ChecksumAreaBytes + PayloadBytes;

    public int ExtentsPerSlab => (int)(PayloadBytes / ExtentBytes);

    public long MetadataBytesPerSlab => 48 + (ExtentsPerSlab * 14) + (PayloadBytes / Block.Bytes / 2048);

    public int ExtentBlocks => (int)(ExtentBytes / Block.Bytes);

    /// <summary>
    /// Small slabs waste little at the end of the smallest disk; large ones keep the metadata small. This aims at 256 or more
    /// slabs on every disk, and gives way when that would make more than 65,536 in the pool. Only to stay within 262,144 does a
    /// payload grow past 1 GiB.
    /// </summary>
    public static PoolGeometry For(IReadOnlyCollection<long> diskBytes, int unitBytes)
    {
        var fine = 1L << BitOperations.Log2((ulong)diskBytes.Min() / 256);
        var coarse = (long)BitOperations.RoundUpToPowerOf2((ulong)diskBytes.Sum() / 65536);
        var payload = Math.Clamp(Math.Max(fine, coarse), SmallestPayloadBytes, Math.Max(LargePayloadBytes, coarse / 4));

        // The checksum area, a 64th, must be whole blocks, and an extent whole units.
        var grain = (long)unitBytes * Math.Max(16, 64 / (int)BigInteger.GreatestCommonDivisor(64, unitBytes / Block.Bytes));
        payload = (payload + grain - 1) / grain * grain;
        return new PoolGeometry(payload, payload / 16, unitBytes);
    }

    public static PoolGeometry Bare(long slabBytes, long extentBytes, int unitBytes) =>
        new(slabBytes, extentBytes, unitBytes) { IsBare = true };

    public static PoolGeometry Read(BinaryReader reader)
    {
        var pool = new PoolGeometry(reader.ReadLong(), reader.ReadLong(), reader.ReadInt());
        Malformed.Unless(
            pool is { PayloadBytes: >= SmallestPayloadBytes and <= LargestPayloadBytes, UnitBytes: > 0 }
            && pool.UnitBytes % Block.Bytes == 0 && pool.PayloadBytes % (64 * Block.Bytes) == 0
            && pool.ExtentBytes == pool.PayloadBytes / 16 && pool.ExtentBytes % pool.UnitBytes == 0,
            "the pool's geometry");
        return pool;
    }

    public int ExtentsOf(long sizeBytes) => (int)((sizeBytes + ExtentBytes - 1) / ExtentBytes);

    public void Write(BinaryWriter writer) => writer.WriteNumbers(PayloadBytes, ExtentBytes, UnitBytes);

    /// <summary>
    /// The most that a base record of the metadata can take: every slab a group of its own, every checksum page written, every
    /// extent apart from its neighbours, the longest names, and a full history.
    /// </summary>
    public long LargestMetadataBytes(long slabs, int disks) =>
        (slabs * MetadataBytesPerSlab) + (MostVolumes * VolumeBytes) + (disks * 2048) + (96 << 10);
}
