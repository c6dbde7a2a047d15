using Motley.Checksums;
using Motley.Devices.Scheduling;
using Motley.Layouts;
using Motley.Membership;
using Motley.Primitives;
using Motley.Rows;

namespace Motley.Recovery;

/// <summary>
/// Brings the checksum table and the cells in place up to what the logs hold. A checkpoint must follow; until then it can be done again.
/// <para>
/// First the logs bring the checksum table up to date. Then the checksum table says which logged cells are still wanted, and those are
/// written in place. A disk that has been away brings the log of an old epoch. Its cells may still be wanted, but it has no say over a page
/// that another holder has checkpointed since.
/// </para>
/// </summary>
internal sealed class LogReplay(Store store, ChecksumPageReader pageReader)
{
    private const int CellsAtOnce = 4096;
    private const int PagesAtOnce = 256;

    private int _rows;
    private int _dropped;

    public async Task RunAsync()
    {
        List<Epoch> epochs = [];
        var disks = store.Metadata.DisksInService.Where(disk => !disk.Record.LogIsEmpty);
        foreach (var sharing in disks.GroupBy(disk => disk.Record.LogEpoch).OrderBy(sharing => sharing.Key).ToList())
        {
            epochs.Add(await Epoch.ReadAsync(sharing.Key, sharing, store.Metadata));
        }

        pageReader.ExpectsDamage = true;
        foreach (var epoch in epochs)
        {
            await UpdateChecksumsAsync(epoch);
        }

        foreach (var epoch in epochs)
        {
            await RepairPagesAsync(epoch);
            await RestoreCellsAsync(epoch);
        }

        pageReader.ExpectsDamage = false;
        if (_rows > 0)
        {
            store.RunState.Logger.Replayed(_rows, _dropped);
        }
    }

    private static bool AppliesTo(Epoch epoch, PageKey page) =>
        page.Group.AddressesOfPage(page.Index).Where(address => address.IsCurrent)
            .Max(address => (long?)address.Disk.Record.LogEpoch) <= epoch.Number;

    private async Task UpdateChecksumsAsync(Epoch epoch)
    {
        using var pages = new PinnedPages(store.Checksums, Priority.Commit);
        var logged = epoch.Pages.Values.Where(page => AppliesTo(epoch, page.Key)).ToList();
        foreach (var slice in logged.Chunk(PagesAtOnce))
        {
            await PinAsBeforeAsync(slice, pages);
        }

        logged.ForEach(page => store.Metadata.TryMarkStale(page.Key.Group));
        await store.MetadataWriter.SettleAsync();

        var (dropped, lastBatch) = (await new LastBatch(epoch, store).SettleAsync(pages), epoch.LastBatch);
        _dropped += dropped.Count;
        logged.ForEach(page => store.Metadata.TryMarkStale(page.Key.Group));
        await store.MetadataWriter.SettleAsync();

        foreach (var (batch, update) in logged.SelectMany(page => page.Rows.Values.OrderBy(row => row.Batch)))
        {
            _rows++;
            if (batch < lastBatch || !dropped.Contains(update.Key))
            {
                store.Checksums.Update(pages[update.Key.Page], update.Key.Index, update.Sums);
            }
        }
    }

    /// <summary>Pins pages as they were when the epoch began. The copies in place come last: a checkpoint may have torn them.</summary>
    private async Task PinAsBeforeAsync(LoggedPage[] logged, PinnedPages pages)
    {
        using var scratch = new BufferScope(store.Blocks);
        var images = logged.SelectMany(page => page.Images).ToList();
        var bytes = await Epoch.ReadAsync(images, scratch);
        var next = 0;
        foreach (var page in logged)
        {
            var sound = page.Images.FindIndex(image => image.IsSound);
            var known = store.Checksums.TryGet(page.Key, out var cached) && cached is { IsDirty: true } ? null
                : page.WasBlank || !page.Key.IsStored ? new ChecksumPage(page.Key)
                : sound >= 0 ? ChecksumPage.Decode(page.Key, bytes[next + sound].Span)
                : null;
            pages.Add(known is null ? await store.Checksums.PinAsync(page.Key, Priority.Commit) : store.Checksums.Adopt(known));
            next += page.Images.Count;
        }
    }

    /// <summary>A holder that was away at a checkpoint has old copies, and no mark says so if its group was past its tolerance.</summary>
    private async Task RepairPagesAsync(Epoch epoch)
    {
        foreach (var pages in epoch.Pages.Keys.Where(page => !AppliesTo(epoch, page)).Chunk(PagesAtOnce))
        {
            (await store.Checksums.RepairAndPinAsync([.. pages])).ForEach(page => store.Checksums.Unpin(page));
        }
    }

    private async Task RestoreCellsAsync(Epoch epoch)
    {
        var unsettled = epoch.Unsettled.Where(row => !row.Update.Replaced.IsEmpty).GroupBy(row => row.Update.Key).OrderBy(row => row.Key);
        foreach (var slice in unsettled.Slices(CellsAtOnce, versions => versions.Key.Group.Layout.Cells))
        {
            using var scratch = new BufferScope(store.Blocks);
            using var pages = new PinnedPages(store.Checksums, Priority.Commit);
            await pages.AddAsync(slice.Select(versions => versions.Key.Page));
            var rows = slice.ConvertAll(versions => ToRestore(versions, pages[versions.Key.Page]));
            await epoch.LoadAsync(rows, scratch);

            var io = await WritesOfOutdatedCellsAsync(rows, scratch);
            await new RowFetcher(scratch, Priority.Commit, expectsDamage: true).RecoverAsync(rows);
            rows.ForEach(row => row.AddWrites(row.Damaged & row.Known, io));
            await io.WriteAsync();
        }
    }

    /// <summary>
    /// Leaves out the known cells that are in place already. A cut could tear one that was written again, and the next recovery may take
    /// its batch for settled, since filling a gap adds a later batch to the disk's log.
    /// </summary>
    private static async Task<IoBatch> WritesOfOutdatedCellsAsync(List<Row> rows, BufferScope scratch)
    {
        var (reads, writes) = (new IoBatch(), new IoBatch());
        List<(Row Row, int Cell, Memory<byte> AtHome)> cells = [];
        foreach (var row in rows)
        {
            foreach (var cell in row.Known - row.Zeros)
            {
                cells.Add((row, cell, scratch.Rent()));
                reads.Add(row.AddressOf(cell).Disk, row.AddressOf(cell).OffsetBytes, cells[^1].AtHome);
            }
        }

        await reads.ReadAsync();
        foreach (var (index, (row, cell, inPlace)) in cells.Index())
        {
            if (!reads.WasRead(index) || !inPlace.Span.SequenceEqual(row[cell].Span))
            {
                row.AddWrites(CellSet.Of(cell), writes);
            }
        }

        return writes;
    }

    private static Row ToRestore(IGrouping<RowKey, LoggedRow> versions, ChecksumPage page)
    {
        // With the page's holders away, the logs are all there is to go by, and they are about to be emptied.
        if (page.IsUnreadable)
        {
            return new Row(versions.Key, versions.MaxBy(version => version.Batch)!.Update.Sums);
        }

        var row = new Row(versions.Key, page[versions.Key.Index]);
        row.Wanted = versions.Aggregate(CellSet.None, (cells, version) => cells | version.Update.Logged)
            & row.CellsWhere(address => address.IsCurrent);
        return row;
    }
}
