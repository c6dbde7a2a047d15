using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Rows;

/// <summary>Writes to one volume that follow each other, give or take the order within a client's queue.</summary>
internal sealed class WriteStream
{
    public VolumeEntry? Volume { get; set; }

    public long Start { get; set; }

    /// <summary>The block after the furthest one written.</summary>
    public long Front { get; set; }

    public long Blocks => Front - Start;

    /// <summary>Grows with each block in order, and shrinks with each gap and each write that is no stream's.</summary>
    public long Credit { get; set; }

    /// <summary>For the extents that start before this block, it is settled whether they take a redirect.</summary>
    public long Steered { get; set; }
}

/// <summary>
/// Finds the long runs of writes that no flush interrupts. What the engine does for those costs extra at each flush, which only a long
/// run repays.
/// </summary>
internal sealed class WriteStreamDetector(Limits limits)
{
    private const int MostStreams = 8;

    private readonly WriteStream[] _streams = [.. Enumerable.Range(0, MostStreams).Select(_ => new WriteStream())];
    private long _blocksSinceFlush;

    /// <summary>The last write was a long stream's, and no volume has been flushed for as long.</summary>
    public bool IsFlowing { get; private set; }

    /// <summary>How far out of order a write may come.</summary>
    public int SlackBlocks => limits.StreamBlocks / 4;

    /// <summary>Returns the stream that a write belongs to, if that is long.</summary>
    public WriteStream? Note(VolumeEntry volume, long block, long blocks)
    {
        var stream = Find(volume, block, blocks) ?? Start(volume, block, blocks);
        var advance = Math.Max(0, block + blocks - stream.Front);
        stream.Front += advance;
        stream.Credit = Math.Clamp(stream.Credit + (2 * blocks) - advance, 0, 2L * limits.StreamBlocks);
        _blocksSinceFlush += blocks;
        var isLong = Math.Min(stream.Blocks, stream.Credit) >= limits.StreamBlocks;
        IsFlowing = isLong && _blocksSinceFlush >= limits.StreamBlocks;
        stream.Steered = isLong ? stream.Steered : stream.Front;
        return isLong ? stream : null;
    }

    public void NoteFlush(VolumeEntry volume)
    {
        (_blocksSinceFlush, IsFlowing) = (0, false);
        foreach (var stream in _streams)
        {
            if (stream.Volume == volume)
            {
                (stream.Volume, stream.Credit) = (null, 0);
            }
        }
    }

    private WriteStream? Find(VolumeEntry volume, long block, long blocks)
    {
        foreach (var stream in _streams)
        {
            if (stream.Volume == volume && block <= stream.Front + SlackBlocks && block + blocks >= stream.Front - SlackBlocks)
            {
                return stream;
            }
        }

        return null;
    }

    private WriteStream Start(VolumeEntry volume, long block, long blocks)
    {
        var weakest = _streams[0];
        foreach (var stream in _streams)
        {
            stream.Credit = Math.Max(0, stream.Credit - blocks);
            weakest = stream.Credit < weakest.Credit ? stream : weakest;
        }

        (weakest.Volume, weakest.Start, weakest.Front, weakest.Steered, weakest.Credit) = (volume, block, block, block, 0);
        return weakest;
    }
}
