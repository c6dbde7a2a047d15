using Motley.Models.Drives;
using Motley.Primitives;

namespace Motley.Devices;

/// <summary>
/// Lets the engine open and recover a pool on a disk that must not be written to. No write or flush ever reaches the disk.
/// <para>
/// Recovery reads back what it writes, so its writes are kept in memory, where reads find them. The logs bound how many there are.
/// Once the disk is sealed the only writes are repairs, which have no bound. They are dropped, and the next read of such a block
/// decodes it again.
/// </para>
/// </summary>
internal sealed class ReadOnlyDisk(IDisk disk) : IDisk
{
    private readonly Dictionary<long, byte[]> _keptBlocks = [];
    private bool _isSealed;

    public IDisk Inner => disk;

    public string Path => disk.Path;

    public ulong Inode => disk.Inode;

    public long SizeBytes => disk.SizeBytes;

    public int SectorBytes => disk.SectorBytes;

    public int QueueDepth => disk.QueueDepth;

    public IArm? Arm => disk.Arm;

    public bool MayHang => disk.MayHang;

    public long Progress => disk.Progress;

    public long KeptBytes => (long)_keptBlocks.Count * Block.Bytes;

    public void SetPatience(TimeSpan timeout, bool isNeeded) => disk.SetPatience(timeout, isNeeded);

    /// <summary>Drops all writes from now on.</summary>
    public void Seal() => _isSealed = true;

    public ValueTask<IoStatus> ReadAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> targets) =>
        KeepsAnyOf(offsetBytes, targets.Span) ? ReadAroundKeptBlocksAsync(offsetBytes, targets) : disk.ReadAsync(offsetBytes, targets);

    public ValueTask<IoStatus> WriteAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> sources)
    {
        if (!_isSealed)
        {
            foreach (var (index, source) in BlocksOf(sources).Index())
            {
                _keptBlocks[(offsetBytes / Block.Bytes) + index] = source.ToArray();
            }
        }

        return new(IoStatus.Ok);
    }

    public ValueTask<IoStatus> FlushAsync() => new(IoStatus.Ok);

    /// <summary>Does nothing: whoever opened the disk closes it.</summary>
    public ValueTask DisposeAsync() => default;

    private static Memory<byte>[] BlocksOf(ReadOnlyMemory<Memory<byte>> buffers) => [.. buffers.ToArray().SelectMany(buffer =>
        Enumerable.Range(0, buffer.Length / Block.Bytes).Select(index => buffer.Slice(index * Block.Bytes, Block.Bytes)))];

    private bool KeepsAnyOf(long offsetBytes, ReadOnlySpan<Memory<byte>> buffers)
    {
        var block = offsetBytes / Block.Bytes;
        foreach (var buffer in buffers)
        {
            for (var end = block + (buffer.Length / Block.Bytes); block < end; block++)
            {
                if (_keptBlocks.ContainsKey(block))
                {
                    return true;
                }
            }
        }

        return false;
    }

    /// <summary>The disk is not asked for what lies under a kept block: a write that was cut short may have left that unreadable.</summary>
    private async ValueTask<IoStatus> ReadAroundKeptBlocksAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> targets)
    {
        var (first, blocks) = (offsetBytes / Block.Bytes, BlocksOf(targets));
        for (var next = 0; next < blocks.Length;)
        {
            if (_keptBlocks.TryGetValue(first + next, out var kept))
            {
                kept.CopyTo(blocks[next++]);
                continue;
            }

            var start = next;
            while (next < blocks.Length && !_keptBlocks.ContainsKey(first + next))
            {
                next++;
            }

            if (await disk.ReadAsync((first + start) * Block.Bytes, blocks.AsMemory(start..next)) is not IoStatus.Ok and var failure)
            {
                return failure;
            }
        }

        return IoStatus.Ok;
    }
}
