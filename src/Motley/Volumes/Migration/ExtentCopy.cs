using Motley.Checksums;
using Motley.Commit;
using Motley.Devices.Scheduling;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;

namespace Motley.Volumes.Migration;

/// <summary>Keeps staging extents equal to some of a group's own, until they trade places or this is disposed.</summary>
internal sealed class ExtentCopy : IDisposable
{
    private const int ChunkBlocks = 512;

    private readonly Store _store;
    private readonly WriteAdmission _admission;
    private readonly VolumeReader _reader;
    private readonly VolumeWriter _writer;
    private readonly Committer _committer;
    private readonly StagingExtents _staging;
    private readonly Group _source;
    private readonly VolumeEntry _volume;
    private readonly int _extentBlocks;
    private readonly Dictionary<int, int> _stagingExtents;
    private readonly SortedSet<long> _outdatedChunks = [];
    private readonly HashSet<long> _writtenChunks = [];
    private readonly HashSet<long> _unreadableBlocks = [];
    private readonly HashSet<long> _lostBlocks = [];
    private Memory<byte> _buffer;
    private bool _isDisposed;

    public ExtentCopy(
        Store store,
        WriteAdmission admission,
        VolumeReader reader,
        VolumeWriter writer,
        Committer committer,
        StagingExtents staging,
        Group source,
        int[] extents,
        int firstStaging)
    {
        (_store, _admission, _reader, _writer, _committer, _staging) = (store, admission, reader, writer, committer, staging);
        (_source, _volume, _extentBlocks) = (source, source.Volume, store.Metadata.Geometry.ExtentBlocks);
        _stagingExtents = extents.Index().ToDictionary(extent => extent.Item, extent => firstStaging + extent.Index);
        foreach (var start in extents.Select(extent => (long)extent * _extentBlocks))
        {
            MarkOutdated(start, AllocationMap.BlankBlocks(_volume, start, _extentBlocks), _extentBlocks);
        }

        admission.Changed += NoteChanged;
    }

    public long CopiedBytes { get; private set; }

    /// <summary>The extents that could trade places have.</summary>
    public bool HasEnded { get; private set; }

    /// <summary>Copies what has changed since it was last copied.</summary>
    public async Task CatchUpAsync()
    {
        foreach (var first in _outdatedChunks.ToList())
        {
            _outdatedChunks.Remove(first);
            var blocks = (int)Math.Min(ChunkBlocks, _extentBlocks - (first % _extentBlocks));
            if (_writtenChunks.Contains(first) || AllocationMap.BlankBlocks(_volume, first, blocks) < blocks)
            {
                _buffer = _buffer.IsEmpty ? _store.Blocks.Buffer(ChunkBlocks * Block.Bytes) : _buffer;
                var bytes = _buffer[..(blocks * Block.Bytes)];
                _unreadableBlocks.RemoveWhere(block => block >= first && block < first + blocks);
                _lostBlocks.RemoveWhere(block => block >= first && block < first + blocks);
                await ReadAsync(first, bytes);
                await _writer.WriteAsync(_volume, StagingExtentOf(first) * Block.Bytes, bytes);
                _writtenChunks.Add(first);
                CopiedBytes += bytes.Length;

                // Disks in memory never make this wait, and clients must have their turn.
                await Task.Yield();
            }
        }
    }

    /// <summary>
    /// Runs on the commit queue, with clients' changes held back. A block that has been given up is lost in its new place too. Any other
    /// that could not be read may come back, so its extent stays where it is.
    /// </summary>
    public async Task SwapAsync()
    {
        await _committer.DrainAsync();
        if (!_isDisposed && _outdatedChunks.Count == 0)
        {
            await _committer.RewriteParityAsync(LostRows());
        }

        await _store.GiveUpAsync(() =>
        {
            // A trim that was on the commit queue already cannot be held back.
            HasEnded = _outdatedChunks.Count == 0;
            var kept = _unreadableBlocks.Select(block => (int)(block / _extentBlocks));
            foreach (var (extent, stagingExtent) in _stagingExtents.ExceptBy(kept, pair => pair.Key))
            {
                if (HasEnded && !_isDisposed && _volume.GroupOf(extent) == _source
                    && StagingExtents.CanSwap(_volume, extent, stagingExtent))
                {
                    _staging.Swap(_volume, extent, stagingExtent);
                }
            }
        });
    }

    public void Dispose()
    {
        _isDisposed = true;
        _admission.Changed -= NoteChanged;
    }

    private long StagingExtentOf(long block) =>
        ((long)_stagingExtents[(int)(block / _extentBlocks)] * _extentBlocks) + (block % _extentBlocks);

    private void NoteChanged(VolumeEntry volume, long block, long blocks)
    {
        if (volume != _volume)
        {
            return;
        }

        foreach (var start in _stagingExtents.Keys.Select(extent => (long)extent * _extentBlocks))
        {
            MarkOutdated(start, Math.Max(0, block - start), Math.Min(_extentBlocks, block + blocks - start));
        }
    }

    /// <summary>For some blocks of the extent that starts at a block.</summary>
    private void MarkOutdated(long start, long from, long to)
    {
        for (var chunk = from / ChunkBlocks * ChunkBlocks; from < to && chunk < to; chunk += ChunkBlocks)
        {
            _outdatedChunks.Add(start + chunk);
        }
    }

    /// <summary>Halves a range that fails until it has found the blocks that do. That is no use while a disk is failing.</summary>
    private async Task ReadAsync(long first, Memory<byte> bytes)
    {
        try
        {
            await _reader.ReadBlocksAsync(_volume, first, bytes);
        }
        catch (MotleyException failure) when (failure.Error == MotleyError.Unavailable && _source.IsWritable
            && _source.MembersWhere(disk => disk.IsFailing).IsEmpty)
        {
            _store.RunState.ThrowIfHalted();
            var half = bytes.Length / Block.Bytes / 2;
            if (half == 0)
            {
                (await IsGivenUpAsync(first) ? _lostBlocks : _unreadableBlocks).Add(first);
                Block.Copy(Block.Zero.Span, bytes.Span);
                return;
            }

            await ReadAsync(first, bytes[..(half * Block.Bytes)]);
            await ReadAsync(first + half, bytes[(half * Block.Bytes)..]);
        }
    }

    private async Task<bool> IsGivenUpAsync(long block)
    {
        if (_volume.Locate(block, 1) is not { Group: { } group } range)
        {
            return false;
        }

        var (row, cell) = group.Shape.Locate(range.GroupBlock);
        using var pages = new PinnedPages(_store.Checksums, Priority.Commit);
        await pages.AddAsync(PageKey.OfRow(group, row));
        return !pages.HasUnreadable && pages[PageKey.OfRow(group, row)][row][cell] == Checksum.Lost;
    }

    private List<CachedRow> LostRows() => CachedRow.OfLost(_lostBlocks.Select(block => _volume.Locate(StagingExtentOf(block), 1)));
}
