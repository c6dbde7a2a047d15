using Motley.Format;
using Motley.Ledgers;
using Motley.Membership;
using Motley.Runtime;

namespace Motley.Logs;

/// <summary>
/// One disk's share of a batch, on its way to that disk's log.
/// <code>
///   | frame: epoch, batch, entries | the entries' blocks, in order |
/// </code>
/// </summary>
/// <param name="disk">The disk.</param>
/// <param name="startBytes">How far into the log the record goes.</param>
internal sealed class LogRecord(Member disk, long startBytes)
{
    private readonly List<LogEntry> _entries = [];
    private readonly List<Memory<byte>> _blocks = [];
    private int _mostFrameBytes = 64;

    public Member Disk => disk;

    public IReadOnlyList<LogEntry> Entries => _entries;

    public bool IsEmpty => _entries.Count == 0;

    public bool HasRoomFor(RowUpdate update, int member)
    {
        var frameBlocks = Block.Covering(_mostFrameBytes + LogEntry.MostBytes(update.Sums.Length));
        var blocks = _blocks.Count + update.LoggedOn(member).Count + (update.PageImageOn(member).IsEmpty ? 0 : 1);
        return startBytes + ((frameBlocks + blocks) * Block.Bytes) <= disk.Geometry.LogBytes;
    }

    public void Add(RowUpdate update, int member)
    {
        var (carried, image) = (update.LoggedOn(member), update.PageImageOn(member));
        _entries.Add(new LogEntry(
            update.Group.Id, update.Key.Index, update.Changed, update.Replaced, carried, update.PageWasBlank,
            Checksum.Of(image.Span), update.Sums));
        _mostFrameBytes += LogEntry.MostBytes(update.Sums.Length);
        if (!image.IsEmpty)
        {
            _blocks.Add(image);
        }

        foreach (var cell in carried)
        {
            _blocks.Add(update.Values[cell]);
        }
    }

    /// <summary>Adds the record's writes to a transfer, and returns how far into the log it ends.</summary>
    public long AddTo(Transfer transfer, long batch)
    {
        var frame = new Frame(FrameKind.LogRecord, writer =>
        {
            writer.WriteNumbers(disk.Record.LogEpoch, batch);
            writer.WriteList(_entries, entry => entry.Write(writer));
        });
        var offsetBytes = disk.Geometry.LogOffsetBytes + startBytes;
        transfer.Add(disk, offsetBytes, frame, disk.SaltAt(offsetBytes));
        offsetBytes += frame.LengthBytes;
        foreach (var block in _blocks)
        {
            transfer.Add(disk, offsetBytes, block);
            offsetBytes += Block.Bytes;
        }

        Invariant.Holds(offsetBytes <= disk.Geometry.SlabsOffsetBytes, (offsetBytes, disk.Geometry));
        return offsetBytes - disk.Geometry.LogOffsetBytes;
    }
}
