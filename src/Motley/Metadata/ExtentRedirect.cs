using Motley.Primitives;

namespace Motley.Metadata;

/// <summary>
/// Some blocks of an extent are, for now, in a staging extent that stands in for it. Not stored: after a crash the extent is in place, as
/// it was before them.
/// </summary>
internal sealed class ExtentRedirect(int extent, int stagingExtent, int extentBlocks)
{
    private Bitmap _taken = new(extentBlocks);

    public int Extent => extent;

    public int StagingExtent => stagingExtent;

    public long FirstBlock => (long)extent * extentBlocks;

    public long EndBlock => FirstBlock + extentBlocks;

    /// <summary>How far a block that has taken the redirect is from its own place.</summary>
    public long ShiftBlocks => (long)(stagingExtent - extent) * extentBlocks;

    /// <summary>Writes take it. Once it is closed they are written in place, and bring their blocks back with them.</summary>
    public bool IsOpen { get; set; } = true;

    /// <summary>It must end, even if it is not complete.</summary>
    public bool IsDue { get; set; }

    /// <summary>It has been passed over once for not being complete.</summary>
    public bool IsOld { get; set; }

    public bool IsComplete => IsOpen && _taken.SetCount == extentBlocks;

    /// <summary>The first block from this one on that has taken it, or has not. If there is none, the extent's end.</summary>
    public long Next(bool hasTaken, long block) => FirstBlock + _taken.Next(hasTaken, (int)(block - FirstBlock));

    /// <summary>Notes that blocks are being written, as far as the extent goes, and returns how many.</summary>
    public long Claim(long block, long blocks)
    {
        Invariant.Holds(block >= FirstBlock && block < EndBlock, (block, extent));
        blocks = Math.Min(blocks, EndBlock - block);
        for (var at = (int)(block - FirstBlock); at < block + blocks - FirstBlock; at++)
        {
            _taken[at] = IsOpen;
        }

        return blocks;
    }
}
