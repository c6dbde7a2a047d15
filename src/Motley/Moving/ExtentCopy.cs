using Motley.DataPath;
using Motley.Directories;
using Motley.Layouts;
using Motley.Ledgers;
using Motley.Runtime;
using Motley.Scheduling;
using Motley.Volumes;

namespace Motley.Moving;

/// <summary>Keeps staged extents equal to some of a group's own, until they trade places or this is disposed.</summary>
internal sealed class ExtentCopy : IDisposable
{
    private const int ChunkBlocks = 512;

    private readonly Store _store;
    private readonly VolumeParts _parts;
    private readonly Group _source;
    private readonly VolumeEntry _volume;
    private readonly int _extentBlocks;
    private readonly Dictionary<int, int> _standIns;
    private readonly SortedSet<long> _outdatedChunks = [];
    private readonly HashSet<long> _writtenChunks = [];
    private readonly HashSet<long> _unreadableBlocks = [];
    private readonly HashSet<long> _lostBlocks = [];
    private Memory<byte> _buffer;
    private bool _isDisposed;

    public ExtentCopy(Store store, VolumeParts parts, Group source, int[] extents, int firstStaged)
    {
        (_store, _parts, _source, _volume, _extentBlocks) = (store, parts, source, source.Volume, store.Directory.Geometry.ExtentBlocks);
        _standIns = extents.Index().ToDictionary(extent => extent.Item, extent => firstStaged + extent.Index);
        foreach (var start in extents.Select(extent => (long)extent * _extentBlocks))
        {
            MarkOutdated(start, AllocationMap.BlankBlocks(_volume, start, _extentBlocks), _extentBlocks);
        }

        parts.Intake.Changed += NoteChanged;
    }

    public long CopiedBytes { get; private set; }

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
                await _parts.Writer.WriteAsync(_volume, StandInOf(first) * Block.Bytes, bytes);
                _writtenChunks.Add(first);
                CopiedBytes += bytes.Length;

                // Disks in memory never make this wait, and clients must have their turn.
                await Task.Yield();
            }
        }
    }

    /// <summary>
    /// Runs as a job, with clients' changes held back. A block that has been given up is lost in its new place too. Any other that could
    /// not be read may come back, so its extent stays where it is.
    /// </summary>
    public async Task SwapAsync()
    {
        await _parts.Committer.DrainAsync();
        if (!_isDisposed)
        {
            await _parts.Committer.RestateAsync(LostRows());
        }

        await _store.GiveUpAsync(() =>
        {
            var kept = _unreadableBlocks.Select(block => (int)(block / _extentBlocks));
            foreach (var (extent, standIn) in _standIns.ExceptBy(kept, pair => pair.Key).Where(_ => !_isDisposed && !_volume.HasLostWrites))
            {
                if (GroupOf(extent) == _source && GroupOf(standIn)?.IsAsSafeAs(_source) == true)
                {
                    _store.Directory.Apply(new Change.SwapExtents(_volume.Id, extent, standIn));
                }
            }
        });
    }

    public void Dispose()
    {
        _isDisposed = true;
        _parts.Intake.Changed -= NoteChanged;
    }

    private Group? GroupOf(int extent) => _volume.Locate((long)extent * _extentBlocks, 1).Group;

    private long StandInOf(long block) => ((long)_standIns[(int)(block / _extentBlocks)] * _extentBlocks) + (block % _extentBlocks);

    private void NoteChanged(VolumeEntry volume, long block, long blocks)
    {
        foreach (var start in _standIns.Keys.Where(_ => volume == _volume).Select(extent => (long)extent * _extentBlocks))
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
            await _parts.Reader.ReadBlocksAsync(_volume, first, bytes);
        }
        catch (MotleyException failure) when (failure.Error == MotleyError.Unavailable && _source.IsWritable
            && _source.MembersWhere(disk => disk.IsFailing).IsEmpty)
        {
            _store.Vitals.ThrowIfHalted();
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
        if (_volume.Locate(block, 1) is not { Group: { } group } place)
        {
            return false;
        }

        var (row, cell) = group.Shape.Locate(place.GroupBlock);
        using var pages = new PinnedPages(_store.Ledger, Priority.Commit);
        await pages.AddAsync(PageKey.OfRow(group, row));
        return !pages.HasUnreadable && pages[PageKey.OfRow(group, row)][row][cell] == Checksum.Lost;
    }

    private List<CachedRow> LostRows() => [.. _lostBlocks.Select(block => _volume.Locate(StandInOf(block), 1))
        .Select(place => (place.Group, At: place.Group!.Shape.Locate(place.GroupBlock)))
        .AggregateBy(block => new RowKey(block.Group!, block.At.Row), CellSet.None, (cells, block) => cells | CellSet.Of(block.At.Cell))
        .Select(row => new CachedRow(row.Key) { Written = row.Value, Lost = row.Value, IsRestated = true })];
}
