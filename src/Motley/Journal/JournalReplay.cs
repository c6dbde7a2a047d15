using Motley.Checksums;
using Motley.Log;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;

namespace Motley.Journal;

/// <summary>
/// Reads the journal into the index as a pool opens. Nothing is put in place, so this takes only as long as reading the segments does.
/// </summary>
/// <remarks>
/// Every copy is read, and one that lacks a block is given it. Only the last append of a segment that is not sealed is in doubt: its
/// records are kept as far as some copy has each of their blocks. Sealing then makes the choice final, whichever disks return.
/// A read error proves nothing, so a record that may lie behind one makes the segment incomplete.
/// </remarks>
internal sealed class JournalReplay(Store store, JournalIndex index, SegmentAllocator segments)
{
    private const int MostWindowBlocks = 2048;

    /// <param name="skipsIncomplete">Volumes are served with as much of the journal as can be read.</param>
    public async Task RunAsync(bool skipsIncomplete)
    {
        var metadata = store.Metadata;
        foreach (var segment in metadata.Segments)
        {
            var journals = segment.Volumes.ToDictionary(id => id, id => index[metadata.Volumes[id]]);
            foreach (var journal in journals.Values)
            {
                journal.Shares.Add(new SegmentShare(segment));
                index.Activate(journal);
            }

            segment.StartTime = store.RunState.Clock.GetTimestamp();
            foreach (var (position, record) in await ReadAsync(segment))
            {
                Load(record, position, journals);
            }

            foreach (var journal in journals.Values.Where(journal => segment.IsIncomplete && !journal.IsIncomplete))
            {
                journal.IsIncomplete = !skipsIncomplete;
                store.RunState.Logger.JournalUnreadable(journal.Volume.Name);
            }
        }

        if (metadata.Segments.Count > 0)
        {
            await store.FlushAsync();
            segments.SealClosed();
            await store.MetadataWriter.SettleAsync();
            index.Review();
        }
    }

    private static void Load(JournalRecord record, int position, Dictionary<long, VolumeJournal> journals)
    {
        foreach (var recorded in record.Entries)
        {
            position += recorded.Sum.IsZero ? 0 : 1;
            if (journals.TryGetValue(recorded.Volume, out var journal))
            {
                var entry = journal.Add(recorded.Block);
                (entry.Epoch, entry.Sum, entry.IsTrim, entry.Position) = (recorded.Epoch, recorded.Sum, recorded.IsTrim, position);
                journal.NoteDurable(entry);
            }
        }
    }

    private async Task<List<(int Position, JournalRecord Record)>> ReadAsync(JournalSegment segment)
    {
        using var window = new SegmentWindow(segment, store.Blocks);
        List<(int Position, JournalRecord Record)> records = [];
        List<int> torn = [];
        var (position, isUnread) = (0, false);
        while (position < (segment.SealedBlocks ?? segment.Blocks))
        {
            JournalRecord? record = null;
            var header = await window.FindAsync(
                position, block => (record = JournalRecord.Decode(block.Span, segment, position)) is not null);
            if (record is null)
            {
                isUnread = header is null;
                break;
            }

            var at = position;
            foreach (var entry in record.Entries.Where(entry => !entry.Sum.IsZero))
            {
                var isSound = await window.FindAsync(++at, block => Matches(block, entry.Sum));

                // Destaging lists the blocks that cannot be read.
                segment.IsDue |= isSound != true;
                if (isSound == false)
                {
                    torn.Add(position);
                }
            }

            records.Add((position, record));
            position += record.Blocks;
        }

        await window.RepairAsync();
        var lastAppend = segment.SealedBlocks is null && records is [.., var last] ? last.Record.AppendPosition : int.MaxValue;
        segment.UsedBlocks = torn.Where(start => start >= lastAppend).DefaultIfEmpty(position).First();
        segment.IsIncomplete = segment.SealedBlocks is { } end ? position < end : isUnread && segment.UsedBlocks == position;
        return records.FindAll(record => record.Position < segment.UsedBlocks);
    }

    /// <summary>Leaves the block as it is on the disk.</summary>
    private static bool Matches(Memory<byte> block, Checksum sum) => sum.Matches(block.Span) || LogEscape.TryUndo(block.ToArray(), sum);

    /// <summary>Some consecutive blocks of every copy of a segment.</summary>
    private sealed class SegmentWindow(JournalSegment segment, BlockPool pool) : IDisposable
    {
        private readonly BufferScope _scratch = new(pool);
        private readonly List<(DiskAddress Address, Memory<byte> Bytes)> _blocks = [];
        private readonly IoBatch _reads = new();
        private readonly IoBatch _repairs = new();
        private int _first;
        private int _end;

        /// <summary>Whether some copy of a block is sound, or null if none could be read. The others are to be repaired from it.</summary>
        public async ValueTask<bool?> FindAsync(int position, Func<Memory<byte>, bool> isSound)
        {
            if (position >= _end)
            {
                await MoveAsync(position);
            }

            var pieces = Enumerable.Range((position - _first) * segment.Disks.Length, segment.Disks.Length).ToList();
            var read = pieces.FindAll(_reads.WasRead);
            if (read.FindIndex(piece => isSound(_blocks[piece].Bytes)) is not (>= 0 and var sound))
            {
                return read is [] ? null : false;
            }

            var bytes = _blocks[read[sound]].Bytes;
            foreach (var piece in pieces.Where(piece => !read.Contains(piece) || !_blocks[piece].Bytes.Span.SequenceEqual(bytes.Span)))
            {
                _repairs.Add(_blocks[piece].Address.Disk, _blocks[piece].Address.OffsetBytes, bytes);
            }

            return true;
        }

        public async ValueTask RepairAsync()
        {
            await _repairs.WriteAsync();
            _repairs.Clear();
        }

        public void Dispose() => _scratch.Dispose();

        private async ValueTask MoveAsync(int position)
        {
            await RepairAsync();
            _scratch.Dispose();
            _blocks.Clear();
            _reads.Clear();

            // Most segments hold little, so the window starts small.
            (_first, _end) = (position, Math.Min(segment.Blocks, position + Math.Clamp(4 * position, 16, MostWindowBlocks)));
            for (var at = _first; at < _end; at++)
            {
                for (var copy = 0; copy < segment.Disks.Length; copy++)
                {
                    _blocks.Add((segment.AddressOf(copy, at), _scratch.Rent()));
                    _reads.Add(segment.Disks[copy], _blocks[^1].Address.OffsetBytes, _blocks[^1].Bytes);
                }
            }

            await _reads.ReadAsync();
        }
    }
}
