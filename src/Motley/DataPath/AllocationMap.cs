using Motley.Directories;
using Motley.Ledgers;
using Motley.Runtime;
using Motley.Scheduling;

namespace Motley.DataPath;

/// <summary>
/// Tells which blocks of a volume hold data, from the directory, the cache and the ledger. What cannot be known counts as data.
/// </summary>
internal sealed class AllocationMap(WriteCache cache, Ledger ledger)
{
    /// <summary>With <see cref="MostPageReads"/>, bounds the work of one question, which may be about terabytes.</summary>
    private const int MostSteps = 1 << 17;

    private const int MostPageReads = 256;

    private const int MostRanges = 4096;

    private readonly Throttle _questions = new(8);

    /// <summary>How many blocks, of at most <paramref name="blocks"/> from this one on, the directory alone shows to be zeros.</summary>
    public static long BlankBlocks(VolumeEntry volume, long block, long blocks)
    {
        var stretch = volume.Locate(block, blocks);
        if (stretch.Group is not { } group)
        {
            return stretch.Blocks;
        }

        var page = group.NextPageInUse(group.Shape.FirstPageAround(stretch.GroupBlock));
        return group.HasLostWrites ? 0
            : page == group.Shape.Pages ? stretch.Blocks
            : Math.Clamp(group.Shape.BlocksAround(page).First - stretch.GroupBlock, 0, stretch.Blocks);
    }

    /// <summary>Consecutive ranges from the offset on. They may stop short of the end.</summary>
    public async ValueTask<IReadOnlyList<VolumeRange>> DescribeAsync(VolumeEntry volume, long offsetBytes, long lengthBytes)
    {
        using var turn = await _questions.EnterAsync();
        using var pins = new PinnedPages(ledger, Priority.Read);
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

    public async ValueTask<bool> HoldsDataAsync(VolumeEntry volume, long offsetBytes, long endBytes)
    {
        while (offsetBytes < endBytes)
        {
            if (await DescribeAsync(volume, offsetBytes, endBytes - offsetBytes) is not [{ HoldsData: false } hole])
            {
                return true;
            }

            offsetBytes += hole.LengthBytes;
        }

        return false;
    }

    /// <summary>Returns the page that it needs, if that is not in memory.</summary>
    private PageKey? TryLookUp(Stretch block, out bool holdsData)
    {
        var (row, cell) = block.Group!.Shape.Locate(block.GroupBlock);
        var key = new RowKey(block.Group, row);
        if (cache.TryGet(key, cell, out var cached) || block.Group.LostRows[row])
        {
            holdsData = !cached.IsEmpty || block.Group.LostRows[row];
            return null;
        }

        var isAtHand = ledger.TryGet(key.Page, out var page);
        holdsData = page is not null && !page[row][cell].IsZero;
        return isAtHand ? null : key.Page;
    }
}
