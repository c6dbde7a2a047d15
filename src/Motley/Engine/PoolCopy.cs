using Motley.Metadata;
using Motley.Primitives;
using Motley.Requests;
using Motley.Rows;
using Motley.Volumes;

namespace Motley.Engine;

/// <summary>Keeps the volumes of another, blank pool equal to those of this one, by their ids, until it is disposed.</summary>
internal sealed class PoolCopy : IDisposable
{
    private const int ChunkBlocks = 512;

    private readonly PoolMetadata _metadata;
    private readonly WriteAdmission _admission;
    private readonly VolumeReader _reader;
    private readonly PoolMetadata _target;
    private readonly VolumeIo _targetIo;
    private readonly Memory<byte> _buffer;
    private readonly HashSet<Range> _changed = [];
    private readonly List<Range> _pass;

    public PoolCopy(PoolMetadata metadata, WriteAdmission admission, VolumeReader reader, PoolMetadata target, VolumeIo targetIo)
    {
        (_metadata, _admission, _reader, _target, _targetIo) = (metadata, admission, reader, target, targetIo);
        _buffer = BlockPool.Aligned(ChunkBlocks * Block.Bytes);
        _pass = [.. metadata.Volumes.Values.Select(volume => new Range(volume, 0, Block.Covering(volume.SizeBytes)))];
        admission.Changed += NoteChanged;
    }

    /// <summary>How many passes have ended. The first copies everything, and each later one what changed during the last.</summary>
    public int Passes { get; private set; }

    public long CopiedBytes { get; private set; }

    /// <summary>About what the next pass would copy.</summary>
    public long ChangedBytes => (long)_changed.Count * ChunkBlocks * Block.Bytes;

    /// <summary>Goes on to the end of a pass. Returns false if it was stopped before that.</summary>
    /// <param name="mayGoOn">Is asked before each piece, and told the bytes of the last.</param>
    public async Task<bool> RunPassAsync(Func<long, ValueTask<bool>> mayGoOn)
    {
        if (_pass.Count == 0)
        {
            // They are taken from the end, so this copies each volume in ascending order.
            _pass.AddRange(_changed.OrderByDescending(range => (range.Volume.Id, range.First)));
            _changed.Clear();
        }

        for (var bytes = 0L; _pass is [.., var range];)
        {
            if (!await mayGoOn(bytes))
            {
                return false;
            }

            (var blocks, bytes) = await CopyStartOfAsync(range);
            CopiedBytes += bytes;
            _pass[^1] = range with { First = range.First + blocks };
            if (_pass[^1].First == range.End)
            {
                _pass.RemoveAt(_pass.Count - 1);
            }
        }

        Passes++;
        return true;
    }

    /// <summary>Makes the copy complete, once clients can change nothing more.</summary>
    public async Task FinishAsync()
    {
        // One pass may have been under way, and the changes since it began are for the next.
        await RunPassAsync(_ => new(true));
        await RunPassAsync(_ => new(true));
        foreach (var volume in _metadata.Volumes.Values.Where(volume => volume.IsThin))
        {
            await KeepAlikeAsync(volume, _target.Volumes[volume.Id]);
        }
    }

    public void Dispose() => _admission.Changed -= NoteChanged;

    /// <summary>Space that a client has asked for is there in the copy too, though it holds only zeros.</summary>
    private async Task KeepAlikeAsync(VolumeEntry volume, VolumeEntry target)
    {
        // That lets go of the extents which trims have emptied.
        await _targetIo.FlushAsync(target);
        var extents = volume.Extents.Runs.SelectMany(run => Enumerable.Range(run.FirstExtent, run.Count));
        foreach (var (startBytes, endBytes) in extents.Where(volume.Kept.Contains).Select(volume.RangeOf))
        {
            if (target.Locate(startBytes / Block.Bytes, 1).Group is null)
            {
                await _targetIo.WriteZeroesAsync(target, startBytes, endBytes - startBytes);
            }

            target.Kept.Keep(startBytes, endBytes);
        }
    }

    /// <summary>Returns how many blocks are now equal, and how many bytes that took.</summary>
    private async Task<(long Blocks, long Bytes)> CopyStartOfAsync(Range range)
    {
        var (volume, target, offsetBytes) = (range.Volume, _target.Volumes[range.Volume.Id], range.First * Block.Bytes);
        if (AllocationMap.BlankBlocks(volume, range.First, range.End - range.First) is > 0 and var blank)
        {
            if (Passes > 0)
            {
                await _targetIo.TrimAsync(target, offsetBytes, Math.Min(blank * Block.Bytes, target.SizeBytes - offsetBytes));
            }

            return (blank, 0);
        }

        var blocks = (int)Math.Min(ChunkBlocks, range.End - range.First);
        var bytes = _buffer[..(int)Math.Min(blocks * Block.Bytes, target.SizeBytes - offsetBytes)];
        await _reader.ReadAsync(volume, offsetBytes, bytes);
        await _targetIo.WriteAsync(target, offsetBytes, bytes);

        // Disks in memory never make this wait, and clients must have their turn.
        await Task.Yield();
        return (blocks, bytes.Length);
    }

    private void NoteChanged(VolumeEntry volume, long block, long blocks)
    {
        // A volume may come and go, or grow and shrink again, between two looks at the list of them.
        var sizeBytes = _target.Volumes.GetValueOrDefault(volume.Id)?.SizeBytes ?? 0;
        var end = Math.Min(Block.Covering(sizeBytes), (block + blocks + ChunkBlocks - 1) / ChunkBlocks * ChunkBlocks);
        if (blocks > 0 && block < end)
        {
            _changed.Add(new Range(volume, block / ChunkBlocks * ChunkBlocks, end));
        }
    }

    private readonly record struct Range(VolumeEntry Volume, long First, long End);
}
