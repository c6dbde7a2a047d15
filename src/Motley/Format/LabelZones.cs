using Motley.Devices;
using Motley.Primitives;

namespace Motley.Format;

/// <summary>Some blocks of a label zone, as they should be.</summary>
/// <param name="OffsetBytes">Where on the disk.</param>
/// <param name="Bytes">What belongs there.</param>
/// <param name="IsLabel">Motley relies on it. Otherwise it is for other programs, which may rewrite it.</param>
internal sealed record ZonePart(long OffsetBytes, byte[] Bytes, bool IsLabel);

/// <summary>
/// What the first and last mebibyte of a disk hold. All else there is zeros, but for a remote disk's claim.
/// <code>
///   without Features.Gpt   | label |                             ...                   | label |
///   with it                | label, GPT |  MBR  |  label  |      ...      | label |      | GPT |
///                          0            256 KiB  512 KiB                  -512 KiB
/// </code>
/// Partitioning tools write only the outermost sectors, so the inner labels outlive them. The label in the GPT's boot code is where
/// the first release looks, so that it never takes the disk for blank or for one that it can use.
/// </summary>
internal static class LabelZones
{
    private const int InsetBytes = DiskGeometry.LabelZoneBytes / 2;

    /// <summary>Where a label may be at the start of a disk, the inner place first.</summary>
    public static long[] FrontOffsets => [InsetBytes, 0];

    /// <summary>The same at its end.</summary>
    public static long[] BackOffsets(long sizeBytes) => [sizeBytes - InsetBytes, sizeBytes - Block.Bytes];

    /// <summary>
    /// In the order in which they are written. A disk that has grown has only its front labels, so those follow the back one. The GPT
    /// takes the places of the outer labels, so it follows the inner ones.
    /// </summary>
    public static IEnumerable<ZonePart> PartsOf(Label label, IDisk disk)
    {
        var sizeBytes = label.Contents!.Disk.SizeBytes;
        var hasGpt = label.Features.HasFlag(Features.Gpt);
        var (backOffset, frontOffset) = hasGpt ? (sizeBytes - InsetBytes, InsetBytes) : (sizeBytes - Block.Bytes, 0);
        var hasBack = disk.SizeBytes >= sizeBytes;
        if (hasBack)
        {
            yield return new ZonePart(backOffset, label.Encode(backOffset), IsLabel: true);
        }

        yield return new ZonePart(frontOffset, label.Encode(frontOffset), IsLabel: true);
        if (!hasGpt)
        {
            yield break;
        }

        var (front, partitionStart, back) = (new byte[Gpt.EndBytes], new byte[Block.Bytes], new byte[Gpt.EndBytes]);
        label.Encode(0).CopyTo(front, 0);
        if (!label.Contents.IsDestroyed)
        {
            var gpt = new Gpt(label.Contents.DiskId, label.PoolName, Math.Min(sizeBytes, disk.SizeBytes), disk.SectorBytes);
            gpt.WriteFront(front);
            gpt.WritePartitionStart(partitionStart);
            gpt.WriteBack(back);
        }

        yield return new ZonePart(0, front, IsLabel: false);
        yield return new ZonePart(OwnPartition.MarginBytes, partitionStart, IsLabel: false);
        if (hasBack)
        {
            yield return new ZonePart(sizeBytes - Gpt.EndBytes, back, IsLabel: false);
        }
    }

    /// <summary>Whether something other than Motley has written there, or the disk has rotted there.</summary>
    public static async Task<bool> AreDisturbedAsync(Label label, IDisk disk)
    {
        var (sizeBytes, zone) = (label.Contents!.Disk.SizeBytes, new byte[DiskGeometry.LabelZoneBytes]);
        var parts = PartsOf(label, disk).ToList();
        foreach (var start in ((long[])[0, sizeBytes - zone.Length]).Where(start => start + zone.Length <= disk.SizeBytes))
        {
            await disk.ReadAsync(start, new Memory<byte>[] { zone });
            foreach (var (offsetBytes, bytes, _) in parts.Where(part => (ulong)(part.OffsetBytes - start) < (ulong)zone.Length))
            {
                if (!zone.AsSpan((int)(offsetBytes - start)).StartsWith(bytes))
                {
                    return true;
                }

                Array.Clear(zone, (int)(offsetBytes - start), bytes.Length);
            }

            var hasClaim = start == 0 && Lease.Decode(zone.AsSpan(^Block.Bytes)) is not null;
            if (zone.AsSpan(0, hasClaim ? zone.Length - Block.Bytes : zone.Length).ContainsAnyExcept((byte)0))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Every block that may hold a label or a part of a partition table, on a disk whose label gives this size.</summary>
    public static IEnumerable<long> BlocksInUse(IDisk disk, long end)
    {
        (long Offset, int Length)[] parts =
        [
            (0, Gpt.EndBytes), (OwnPartition.MarginBytes, Block.Bytes), (InsetBytes, Block.Bytes),
            (end - InsetBytes, Block.Bytes), (end - Gpt.EndBytes, Gpt.EndBytes),
        ];
        return parts.Where(part => part.Offset + part.Length <= disk.SizeBytes)
            .SelectMany(part => Enumerable.Range(0, part.Length / Block.Bytes).Select(block => part.Offset + (block * Block.Bytes)));
    }
}
