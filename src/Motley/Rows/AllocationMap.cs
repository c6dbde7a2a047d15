using Motley.Checksums;
using Motley.Devices.Scheduling;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Rows;

/// <summary>
/// Tells which blocks of a volume hold data, from the metadata, the cache and the checksum table. What cannot be known counts as data.
/// </summary>
internal sealed class AllocationMap(WriteCache cache, ChecksumTable checksums)
{
    /// <summary>With <see cref="MostPageReads"/>, bounds the work of one question, which may be about terabytes.</summary>
    private const int MostSteps = 1 << 17;

    private const int MostPageReads = 256;

    private const int MostRanges = 4096;

    private readonly AsyncSemaphore _questions = new(8);

    /// <summary>How many blocks, of at most <paramref name="blocks"/> from this one on, the metadata alone shows to be zeros.</summary>
    public static long BlankBlocks(VolumeEntry volume, long block, long blocks)
    {
        var range = volume.Locate(block, blocks);
        if (range.Group is not { } group)
        {
            return range.Blocks;
        }

        var page = group.NextPageInUse(group.Shape.FirstPageAround(range.GroupBlock));
        return group.HasLostWrites ? 0
            : page == group.Shape.Pages ? range.Blocks
            : Math.Clamp(group.Shape.BlocksAround(page).First - range.GroupBlock, 0, range.Blocks);
    }

    /// <summary>Consecutive ranges from the offset on. They may stop short of the end.</summary>
    public async ValueTask<IReadOnlyList<VolumeRange>> DescribeAsync(VolumeEntry volume, long offsetBytes, long lengthBytes)
    {
        using var turn = await _questions.EnterAsync();
        using var pins = new PinnedPages(checksums, Priority.Read);
        List<VolumeRange> ranges = [];
        var endBytes = offsetBytes + lengthBytes;
        for (var steps = 0; offsetBytes < endBytes && steps < MostSteps && (pins.Count < MostPageReads || ranges.Count == 0); steps++)
        {
            var block = offsetBytes / Block.Bytes;
            var blank = BlankBlocks(volume, block, Block.Covering(endBytes) - block);
            var holdsData = false;
            if (blank == 0 && TryLookUp(volume.Locate(block, 1), out holdsData) is { } missing)
            {
                await pins.AddAsync(missing);
                continue;
            }

            var length = Math.Min(endBytes, (block + Math.Max(1, blank)) * Block.Bytes) - offsetBytes;
            if (ranges.Count > 0 && ranges[^1].HoldsData == holdsData)
            {
                ranges[^1] = ranges[^1] with { LengthBytes = ranges[^1].LengthBytes + length };
            }
            else if (ranges.Count == MostRanges)
            {
                break;
            }
            else
            {
                ranges.Add(new VolumeRange(offsetBytes, length, holdsData));
            }

            offsetBytes += length;
        }

        return ranges;
    }

    public static async ValueTask<bool> HoldsDataAsync(
        Func<VolumeEntry, long, long, ValueTask<IReadOnlyList<VolumeRange>>> describe, VolumeEntry volume, long offsetBytes, long endBytes)
    {
        while (offsetBytes < endBytes)
        {
            if (await describe(volume, offsetBytes, endBytes - offsetBytes) is not [{ HoldsData: false } hole])
            {
                return true;
            }

            offsetBytes += hole.LengthBytes;
        }

        return false;
    }

    /// <summary>Returns the page that it needs, if that is not in memory.</summary>
    private PageKey? TryLookUp(MappedRange block, out bool holdsData)
    {
        var (row, cell) = block.Group!.Shape.Locate(block.GroupBlock);
        var key = new RowKey(block.Group, row);
        if (cache.TryGet(key, cell, out var cached) || block.Group.LostRows[row])
        {
            holdsData = !cached.IsEmpty || block.Group.LostRows[row];
            return null;
        }

        var isAtHand = checksums.TryGet(key.Page, out var page);
        holdsData = page is not null && !page[row][cell].IsZero;
        return isAtHand ? null : key.Page;
    }
}
