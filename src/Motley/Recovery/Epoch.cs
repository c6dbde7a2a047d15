using System.Runtime.InteropServices;
using Motley.Checksums;
using Motley.Format;
using Motley.Layouts;
using Motley.Log;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;

namespace Motley.Recovery;

/// <summary>A block that a log record says it has. It may be torn.</summary>
internal sealed record LoggedBlock(PoolDisk Disk, long OffsetBytes, Checksum Sum, long Batch)
{
    /// <summary>It has been read, and matched its checksum.</summary>
    public bool IsSound { get; set; }
}

/// <summary>An update, and the disks whose logs have it.</summary>
internal sealed record LoggedRow(long Batch, RowUpdate Update)
{
    public MemberSet Witnesses { get; set; }
}

/// <summary>What the logs say of one checksum page.</summary>
internal sealed class LoggedPage(PageKey key)
{
    public PageKey Key => key;

    public bool WasBlank { get; set; }

    public List<LoggedBlock> Images { get; } = [];

    public Dictionary<(long Batch, int Row), LoggedRow> Rows { get; } = [];
}

/// <summary>
/// What the logs of some disks hold of one epoch. Each log is searched to its end, so that a damaged record hides no others.
/// </summary>
internal sealed class Epoch(long number, PoolMetadata metadata)
{
    /// <summary>A batch's cells are flushed in place by the next batch. So only a disk's last two can still be needed.</summary>
    private const int UnsettledBatches = 2;

    private readonly Dictionary<RowKey, List<(int Cell, LoggedBlock Block)>> _cells = [];

    public long Number => number;

    public Dictionary<PageKey, LoggedPage> Pages { get; } = [];

    /// <summary>For each disk, its last batch, and how far into its log that ends.</summary>
    public Dictionary<PoolDisk, (long Batch, long EndBytes)> Tails { get; } = [];

    /// <summary>The updates whose logged cells may not have been written in place.</summary>
    public List<LoggedRow> Unsettled { get; } = [];

    public long LastBatch => Tails.Values.Max(tail => tail.Batch);

    public static async Task<Epoch> ReadAsync(long number, IEnumerable<PoolDisk> disks, PoolMetadata metadata)
    {
        var epoch = new Epoch(number, metadata);
        foreach (var scans in disks.Chunk(16).Select(some => Array.ConvertAll(some, epoch.ScanAsync)))
        {
            foreach (var scan in scans)
            {
                await scan;
            }
        }

        return epoch;
    }

    /// <summary>Takes in a record that recovery has written, and that ends this far into its log.</summary>
    public void Add(LogRecord record, long batch, long endBytes)
    {
        var blocksOffset = record.Disk.Geometry.LogOffsetBytes + endBytes - (record.Entries.Sum(entry => entry.Blocks) * Block.Bytes);
        Add(record.Disk, (batch, [.. record.Entries], blocksOffset), isSettled: false);
    }

    public IEnumerable<(int Cell, LoggedBlock Block)> CellsOf(RowKey row) => _cells.GetValueOrDefault(row) ?? [];

    /// <summary>Teaches rows those of their cells that the logs have.</summary>
    public async Task LoadAsync(IEnumerable<Row> rows, BufferScope scratch)
    {
        var wanted = rows.SelectMany(row => CellsOf(row.Key)
            .Where(logged => logged.Block.Sum.AsUnprotected == row.Sums[logged.Cell].AsUnprotected)
            .Select(logged => (Row: row, logged.Cell, logged.Block))).ToList();
        var bytes = await ReadAsync(wanted.ConvertAll(logged => logged.Block), scratch);
        foreach (var ((row, cell, _), value) in wanted.Zip(bytes).Where(pair => pair.First.Block.IsSound))
        {
            row.Learn(cell, value);
        }
    }

    /// <summary>Reads blocks, and marks those that are sound.</summary>
    public static async Task<List<Memory<byte>>> ReadAsync(List<LoggedBlock> blocks, BufferScope scratch)
    {
        var io = new IoBatch();
        var bytes = blocks.ConvertAll(_ => scratch.Rent());
        for (var index = 0; index < blocks.Count; index++)
        {
            io.Add(blocks[index].Disk, blocks[index].OffsetBytes, bytes[index]);
        }

        await io.ReadAsync();
        for (var index = 0; index < blocks.Count; index++)
        {
            blocks[index].IsSound = io.WasRead(index) && LogEscape.TryUndo(bytes[index].Span, blocks[index].Sum);
        }

        return bytes;
    }

    private async Task ScanAsync(PoolDisk disk)
    {
        var (startBytes, endBytes) = (disk.Geometry.LogOffsetBytes, disk.Geometry.LogOffsetBytes + disk.Geometry.MostLoggedBytes);
        var frames = new FrameReader(disk, endBytes);
        Queue<(long Batch, LogEntry[] Entries, long BlocksOffsetBytes)> latest = [];
        Tails[disk] = (0, 0);
        var (offset, bodyStart) = (startBytes, Fields.BytesOf(number));
        while (await frames.FindAsync(FrameKind.LogRecord, offset, bodyStart, disk.SaltAt) is { } found)
        {
            offset = found;
            if (await frames.ReadAsync(FrameKind.LogRecord, offset, disk.SaltAt(offset)) is not { } frame
                || Decode(frame.Body, endBytes - offset - frame.LengthBytes) is not var (batch, entries))
            {
                offset += Block.Bytes;
                continue;
            }

            latest.Enqueue((batch, entries, offset + frame.LengthBytes));
            offset += frame.LengthBytes + ((long)entries.Sum(entry => entry.Blocks) * Block.Bytes);
            Tails[disk] = (Math.Max(batch, Tails[disk].Batch), offset - startBytes);
            while (latest.DistinctBy(record => record.Batch).Count() > UnsettledBatches)
            {
                Add(disk, latest.Dequeue(), isSettled: true);
            }
        }

        foreach (var record in latest)
        {
            Add(disk, record, isSettled: false);
        }
    }

    /// <summary>A record that makes no sense counts as damaged.</summary>
    private (long Batch, LogEntry[] Entries)? Decode(BinaryReader body, long roomBytes)
    {
        try
        {
            var (_, batch, entries) = Malformed.Guard(() => (body.ReadLong(), body.ReadLong(), body.ReadList(() => LogEntry.Read(body))));
            return batch > 0 && entries.Sum(entry => (long)entry.Blocks) * Block.Bytes <= roomBytes && entries.All(Fits)
                ? (batch, entries)
                : null;
        }
        catch (InvalidDataException)
        {
            return null;
        }

        bool Fits(LogEntry entry) => !metadata.Groups.TryGetValue(entry.Group, out var group)
            || (entry.Row >= 0 && entry.Row < group.Shape.Rows && entry.Sums.Count == group.Layout.Cells
                && CellSet.First(group.Layout.Cells).Covers(entry.Changed | entry.Replaced | entry.Carried));
    }

    private void Add(PoolDisk disk, (long Batch, LogEntry[] Entries, long BlocksOffsetBytes) record, bool isSettled)
    {
        var (batch, entries, nextOffset) = record;
        foreach (var entry in entries)
        {
            var offset = nextOffset;
            nextOffset += entry.Blocks * Block.Bytes;
            if (!metadata.Groups.TryGetValue(entry.Group, out var group) || group.MemberOn(disk) is not { } member)
            {
                continue;
            }

            var key = new RowKey(group, entry.Row);
            var page = CollectionsMarshal.GetValueRefOrAddDefault(Pages, key.Page, out _) ??= new LoggedPage(key.Page);
            var row = CollectionsMarshal.GetValueRefOrAddDefault(page.Rows, (batch, entry.Row), out _) ??= new LoggedRow(
                batch, new RowUpdate().Begin(key, entry.Sums).Finish(entry.Changed, entry.Replaced));
            row.Update.PageWasBlank |= entry.PageWasBlank;
            row.Witnesses |= MemberSet.Of(member);
            page.WasBlank |= entry.PageWasBlank;
            if (!entry.Image.IsZero)
            {
                page.Images.Add(new LoggedBlock(disk, offset, entry.Image, batch));
                offset += Block.Bytes;
            }

            if (isSettled)
            {
                continue;
            }

            Unsettled.Add(row);
            foreach (var cell in entry.Carried)
            {
                (CollectionsMarshal.GetValueRefOrAddDefault(_cells, key, out _) ??= []).Add(
                    (cell, new LoggedBlock(disk, offset, entry.Sums[cell], batch)));
                offset += Block.Bytes;
            }
        }
    }
}
