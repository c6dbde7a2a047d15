using System.Numerics;
using System.Runtime.InteropServices;
using Motley.Format;
using Motley.Membership;
using Motley.Primitives;

namespace Motley.Log;

/// <summary>
/// One disk's share of a batch, on its way to that disk's log. Once it is written, it can be cleared for the next.
/// <code>
///   | frame: epoch, batch, entries | the entries' blocks, in order |
/// </code>
/// </summary>
/// <param name="disk">The disk.</param>
/// <param name="startBytes">How far into the log the record goes.</param>
internal sealed class LogRecord(PoolDisk disk, long startBytes)
{
    private const int MostEmptyBytes = 64;

    private readonly List<LogEntry> _entries = [];
    private readonly List<Memory<byte>> _blocks = [];
    private Memory<byte> _frame;
    private int _mostFrameBytes = MostEmptyBytes;

    public PoolDisk Disk => disk;

    /// <summary>How far into the log it goes.</summary>
    public long StartBytes { get; set; } = startBytes;

    public IReadOnlyList<LogEntry> Entries => _entries;

    public bool IsEmpty => _entries.Count == 0;

    public bool HasRoomFor(in LogEntry entry) =>
        StartBytes + ((Block.Covering(_mostFrameBytes + entry.MostBytes) + _blocks.Count + entry.Blocks) * Block.Bytes)
        <= disk.LogRoomBytes;

    public void Add(in LogEntry entry, RowUpdate update)
    {
        var features = update.Group.Volume.PoolFeatures;
        Invariant.Holds(HasRoomFor(entry), (disk.Index, StartBytes));
        _entries.Add(entry);
        _mostFrameBytes += entry.MostBytes;
        if (!entry.Image.IsZero)
        {
            _blocks.Add(LogEscape.Apply(update.PageImage, features));
        }

        foreach (var cell in entry.Carried)
        {
            _blocks.Add(LogEscape.Apply(update.Values[cell], features));
        }
    }

    /// <summary>Adds the record's writes to a transfer, and returns how far into the log it ends.</summary>
    public long AddTo(IoBatch io, long batch)
    {
        var offsetBytes = disk.Geometry.LogOffsetBytes + StartBytes;
        for (var frame = Encode(batch, disk.SaltAt(offsetBytes)); !frame.IsEmpty; frame = frame[Block.Bytes..])
        {
            io.Add(disk, offsetBytes, frame[..Block.Bytes]);
            offsetBytes += Block.Bytes;
        }

        foreach (var block in _blocks)
        {
            io.Add(disk, offsetBytes, block);
            offsetBytes += Block.Bytes;
        }

        Invariant.Holds(offsetBytes <= disk.Geometry.SlabsOffsetBytes, (offsetBytes, disk.Geometry));
        return offsetBytes - disk.Geometry.LogOffsetBytes;
    }

    public void Clear()
    {
        _entries.Clear();
        _blocks.Clear();
        _mostFrameBytes = MostEmptyBytes;
    }

    private Memory<byte> Encode(long batch, ulong salt)
    {
        if (_frame.Length < _mostFrameBytes)
        {
            _frame = BlockPool.Aligned(Math.Max(Block.Bytes, (int)BitOperations.RoundUpToPowerOf2((uint)_mostFrameBytes)));
        }

        var body = new FieldWriter(_frame.Span[Frame.HeaderBytes..]);
        body.WriteNumbers(disk.Record.LogEpoch, batch, _entries.Count);
        foreach (ref readonly var entry in CollectionsMarshal.AsSpan(_entries))
        {
            entry.Write(ref body);
        }

        return _frame[..Frame.Enclose(_frame.Span, FrameKind.LogRecord, body.WrittenBytes, salt)];
    }
}
