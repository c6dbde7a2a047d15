using Motley.Checksums;
using Motley.Format;
using Motley.Primitives;

namespace Motley.Snapshots.Indexing;

/// <summary>A record, and the checksum of the bytes in its slot.</summary>
internal readonly record struct LoggedRecord(IndexRecord Record, Checksum Sum = default);

/// <summary>
/// The records that are not in the leaves yet, in the order that they came. Generations take turns at the two halves of the store's start,
/// so one can be written while the last is merged. The last page is written again with each record.
/// </summary>
/// <remarks>
/// A crash may keep any part of the last batch. No block of the volume was overwritten on the strength of that, so replay takes the records
/// up to the first that is missing or whose slot has other bytes. If anything lies beyond, the log is torn, and must be merged before it
/// can be written.
/// </remarks>
internal sealed class IndexLog(StoreIo io, int halfPages, long generation)
{
    private const int MostRecordBytes = (3 * 9) + sizeof(ulong);

    /// <summary>No batch has more blocks than this.</summary>
    private const int MostInDoubt = 8192;

    private const int ReadsAtOnce = 256;

    private readonly byte[] _page = new byte[Block.Bytes];
    private int _pageIndex;
    private int _pageBytes;
    private int _earlierRecords;

    public long Generation { get; private set; } = generation;

    /// <summary>In this generation.</summary>
    public int Records { get; private set; }

    /// <summary>How many of them a page says are durable.</summary>
    public int ConfirmedRecords { get; private set; }

    public bool IsFull => _pageIndex == halfPages;

    public long NextSlot => SlotOf(Generation, _pageIndex);

    /// <summary>Puts as many records as fit in <see cref="NextSlot"/>, which has been admitted. Returns how many.</summary>
    public int Put(ReadOnlySpan<LoggedRecord> records)
    {
        var body = new FieldWriter(_page.AsSpan(Frame.HeaderBytes + _pageBytes));
        if (_pageBytes == 0)
        {
            body.WriteNumbers(_earlierRecords, Records, ConfirmedRecords);
        }

        var count = 0;
        for (; count < records.Length && HasRoom(_pageBytes + body.WrittenBytes); count++)
        {
            var (record, sum) = records[count];
            body.WriteNumbers(record.Block, record.Epoch, record.Slot);
            if (record.HasBytes)
            {
                body.Write(sum.Bits);
            }
        }

        (_pageBytes, Records) = (_pageBytes + body.WrittenBytes, Records + count);
        io.PutPage(NextSlot, _page, FrameKind.IndexLog, _pageBytes, Generation);
        if (!HasRoom(_pageBytes))
        {
            (_pageIndex, _pageBytes) = (_pageIndex + 1, 0);
        }

        return count;
    }

    /// <summary>Has the next page say that so many records are durable, which spares replay the reading of their slots.</summary>
    public void Confirm(int records) => (ConfirmedRecords, _pageIndex, _pageBytes) = (records, _pageIndex + Math.Sign(_pageBytes), 0);

    /// <param name="skipsOne">The next generation may have pages from before a crash.</param>
    public void StartGeneration(bool skipsOne) => (Generation, _earlierRecords, Records, ConfirmedRecords, _pageIndex, _pageBytes) =
        (Generation + (skipsOne ? 2 : 1), Records, 0, 0, 0, 0);

    /// <summary>A log that has gone on into a second generation counts as torn too.</summary>
    public async Task<(List<IndexRecord> Records, bool IsTorn)> ReplayAsync()
    {
        List<LoggedRecord> records = [];
        var (isTorn, isCut, earlier) = (false, false, 0);
        foreach (var next in (int[])[0, 1])
        {
            var (pages, start) = (await ReadHalfAsync(Generation + next), records.Count);
            foreach (var (index, body) in pages.Index().Where(page => page.Item is not null))
            {
                var (header, logged) = io.Decode(body, Decode);
                isCut |= header.First != records.Count - start || (next == 1 && header.Earlier != earlier);
                isTorn |= isCut || next == 1;
                records.AddRange(isCut ? [] : logged);
                (_pageIndex, ConfirmedRecords) = isTorn ? (_pageIndex, ConfirmedRecords) : (index + 1, header.Confirmed);
            }

            earlier = records.Count;
        }

        Records = await CountSoundAsync(records);
        return (records[..Records].ConvertAll(logged => logged.Record), isTorn || Records < records.Count);
    }

    private static bool HasRoom(int bodyBytes) => Frame.HeaderBytes + bodyBytes + MostRecordBytes <= Block.Bytes;

    private static ((int Earlier, int First, int Confirmed), List<LoggedRecord>) Decode(BinaryReader body)
    {
        var header = (body.ReadInt(), body.ReadInt(), body.ReadInt());
        List<LoggedRecord> records = [];
        while (body.BaseStream.Position < body.BaseStream.Length)
        {
            var record = new IndexRecord(body.ReadLong(), body.ReadLong(), body.ReadLong());
            Malformed.Unless(record is { Block: >= 0, Epoch: >= 0, Slot: >= 0 }, "a record of an index");
            records.Add(new LoggedRecord(record, record.HasBytes ? new Checksum(body.ReadUInt64()) : default));
        }

        return (header, records);
    }

    private long SlotOf(long ofGeneration, int page) => (ofGeneration % 2 * halfPages) + page;

    private async Task<List<BinaryReader?>> ReadHalfAsync(long ofGeneration)
    {
        List<BinaryReader?> pages = [];
        while (pages.Count < halfPages)
        {
            pages.AddRange(await io.ReadPagesAsync(
                SlotOf(ofGeneration, pages.Count), Math.Min(ReadsAtOnce, halfPages - pages.Count), FrameKind.IndexLog, ofGeneration));
        }

        return pages;
    }

    private async Task<int> CountSoundAsync(List<LoggedRecord> records)
    {
        var count = records.Count;
        var inDoubt = records.Index().Skip(ConfirmedRecords).Where(logged => logged.Item.Record.HasBytes).TakeLast(MostInDoubt);
        foreach (var some in inDoubt.Chunk(ReadsAtOnce))
        {
            await some.Select(CheckAsync).AllAsync();
        }

        return count;

        async Task CheckAsync((int Index, LoggedRecord Item) logged)
        {
            using var scratch = new BufferScope(io.Blocks);
            var bytes = scratch.Rent();
            try
            {
                await io.ReadAsync(logged.Item.Record.Slot, bytes);
                count = logged.Item.Sum.Matches(bytes.Span) ? count : Math.Min(count, logged.Index);
            }
            catch (MotleyException failure) when (failure.IsGivenUp)
            {
                // It can only ever give an error.
            }
        }
    }
}
