using Motley.Devices;
using Motley.Devices.Scheduling;
using Motley.Format;
using Motley.Membership;
using Motley.Primitives;

namespace Motley.Metadata;

/// <summary>Adds records to the <see cref="MetadataLog"/> at one end of one disk. Its first record is always a base record.</summary>
/// <param name="disk">The disk.</param>
/// <param name="area">The area whose metadata log must survive until a newer one is durable.</param>
internal sealed class MetadataLogWriter(PoolDisk disk, int area)
{
    private const long LeastDeltaRoomBytes = 1 << 20;
    private const long LongestRewriteBytes = 1 << 20;

    private readonly byte[] _firstBlock = new byte[Block.Bytes];
    private int _area = area;
    private long _usedBytes;
    private long _limitBytes;
    private ulong _lastSeal;

    public PoolDisk Disk => disk;

    /// <summary>The length of the metadata log, which a base record of the same metadata does not exceed.</summary>
    public long UsedBytes => _usedBytes;

    /// <param name="disk">The disk.</param>
    /// <param name="found">The metadata logs that it holds, by end.</param>
    public static IEnumerable<MetadataLogWriter> BothEnds(PoolDisk disk, MetadataLog?[] found) =>
        Enumerable.Range(0, MetadataLog.EndsOf(disk))
            .Select(end => new MetadataLogWriter(disk, found.ElementAtOrDefault(end)?.Area ?? (2 * end) + 1));

    /// <summary>Makes the next record a base record.</summary>
    public void EndLog() => _limitBytes = 0;

    /// <summary>
    /// Has a sparse disk's host allocate the blocks that the next records can fall on, by writing them as they are. Returns false if
    /// it has no room.
    /// </summary>
    /// <param name="deltaBytes">The most that those records may take.</param>
    /// <param name="baseBytes">The most that a base record would take now.</param>
    public async Task<bool> TryAllocateAsync(long deltaBytes, long baseBytes)
    {
        var roomBytes = _limitBytes - _usedBytes;
        return await TryRewriteAsync(_area, _usedBytes, Math.Min(deltaBytes, roomBytes))
            && (deltaBytes <= roomBytes
                || await TryRewriteAsync(_area ^ 1, 0, Math.Min(baseBytes + deltaBytes, disk.Geometry.MetadataAreaBytes)));
    }

    public void Append(Frame delta, Lazy<Frame> whole, IoBatch io)
    {
        var frame = delta;
        if (_usedBytes + delta.LengthBytes > _limitBytes)
        {
            frame = whole.Value;
            Invariant.Holds(frame.LengthBytes <= disk.Geometry.MetadataAreaBytes, (frame.LengthBytes, disk.Geometry));
            (_area, _usedBytes) = (_area ^ 1, 0);
            _lastSeal = disk.SaltAt(disk.Geometry.MetadataOffsetBytes(_area));

            // Deltas may outgrow their base record a few times: more would slow the opening, fewer the writes.
            _limitBytes = Math.Min(disk.Geometry.MetadataAreaBytes, (4L * frame.LengthBytes) + LeastDeltaRoomBytes);
        }

        _lastSeal = io.Add(disk, disk.Geometry.MetadataOffsetBytes(_area) + _usedBytes, frame, _lastSeal, _firstBlock);
        _usedBytes += frame.LengthBytes;
    }

    /// <summary>What cannot be read is passed over: it is no hole.</summary>
    private async Task<bool> TryRewriteAsync(int inArea, long startBytes, long lengthBytes)
    {
        for (long done = 0; done < lengthBytes; done += LongestRewriteBytes)
        {
            var offsetBytes = disk.Geometry.MetadataOffsetBytes(inArea) + startBytes + done;
            Memory<byte>[] bytes = [new byte[Block.Covering(Math.Min(LongestRewriteBytes, lengthBytes - done)) * Block.Bytes]];
            if (await disk.ReadAsync(offsetBytes, bytes) == IoStatus.Ok
                && await disk.Io.TryWriteAsync(offsetBytes, bytes, Priority.Commit) == IoStatus.NoSpace)
            {
                return false;
            }
        }

        return true;
    }
}
