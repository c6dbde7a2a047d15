using Motley.Disks;
using Motley.Format;
using Motley.Membership;
using Motley.Runtime;
using Motley.Scheduling;

namespace Motley.Directories;

/// <summary>Adds records to the <see cref="Chain"/> at one end of one disk. Its first record is always a checkpoint.</summary>
/// <param name="disk">The disk.</param>
/// <param name="area">The area whose chain must survive until a newer one is durable.</param>
internal sealed class ChainWriter(Member disk, int area)
{
    private const long LeastDeltaRoomBytes = 1 << 20;
    private const long LongestRewriteBytes = 1 << 20;

    private readonly byte[] _firstBlock = new byte[Block.Bytes];
    private int _area = area;
    private long _usedBytes;
    private long _limitBytes;
    private ulong _lastSeal;

    public Member Disk => disk;

    /// <summary>The length of the chain, which a checkpoint of the same directory does not exceed.</summary>
    public long UsedBytes => _usedBytes;

    /// <param name="disk">The disk.</param>
    /// <param name="found">The chains that it holds, by end.</param>
    public static IEnumerable<ChainWriter> BothEnds(Member disk, Chain?[] found) =>
        Enumerable.Range(0, Chain.EndsOf(disk))
            .Select(end => new ChainWriter(disk, found.ElementAtOrDefault(end)?.Area ?? (2 * end) + 1));

    /// <summary>Makes the next record a checkpoint.</summary>
    public void EndChain() => _limitBytes = 0;

    /// <summary>
    /// Has a sparse disk's host allocate the blocks that the next records can fall on, by writing them as they are. Returns false if
    /// it has no room.
    /// </summary>
    /// <param name="deltaBytes">The most that those records may take.</param>
    /// <param name="checkpointBytes">The most that a checkpoint would take now.</param>
    public async Task<bool> TryAllocateAsync(long deltaBytes, long checkpointBytes)
    {
        var roomBytes = _limitBytes - _usedBytes;
        return await TryRewriteAsync(_area, _usedBytes, Math.Min(deltaBytes, roomBytes))
            && (deltaBytes <= roomBytes
                || await TryRewriteAsync(_area ^ 1, 0, Math.Min(checkpointBytes + deltaBytes, disk.Geometry.DirectoryAreaBytes)));
    }

    public void Append(Frame delta, Lazy<Frame> checkpoint, Transfer transfer)
    {
        var frame = delta;
        if (_usedBytes + delta.LengthBytes > _limitBytes)
        {
            frame = checkpoint.Value;
            Invariant.Holds(frame.LengthBytes <= disk.Geometry.DirectoryAreaBytes, (frame.LengthBytes, disk.Geometry));
            (_area, _usedBytes) = (_area ^ 1, 0);
            _lastSeal = disk.SaltAt(disk.Geometry.DirectoryOffsetBytes(_area));

            // Deltas may outgrow their checkpoint a few times: more would slow the opening, fewer the writes.
            _limitBytes = Math.Min(disk.Geometry.DirectoryAreaBytes, (4L * frame.LengthBytes) + LeastDeltaRoomBytes);
        }

        _lastSeal = transfer.Add(disk, disk.Geometry.DirectoryOffsetBytes(_area) + _usedBytes, frame, _lastSeal, _firstBlock);
        _usedBytes += frame.LengthBytes;
    }

    /// <summary>What cannot be read is passed over: it is no hole.</summary>
    private async Task<bool> TryRewriteAsync(int inArea, long startBytes, long lengthBytes)
    {
        for (long done = 0; done < lengthBytes; done += LongestRewriteBytes)
        {
            var offsetBytes = disk.Geometry.DirectoryOffsetBytes(inArea) + startBytes + done;
            Memory<byte>[] bytes = [new byte[Block.Covering(Math.Min(LongestRewriteBytes, lengthBytes - done)) * Block.Bytes]];
            if (await disk.ReadAsync(offsetBytes, bytes) == IoStatus.Ok
                && await disk.TryWriteAsync(offsetBytes, bytes, Priority.Commit) == IoStatus.NoSpace)
            {
                return false;
            }
        }

        return true;
    }
}
