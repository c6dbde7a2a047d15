using Motley.Checksums;
using Motley.Devices.Scheduling;
using Motley.Log;
using Motley.Membership;
using Motley.Primitives;
using Motley.Rows;

namespace Motley.Recovery;

/// <summary>
/// Settles the last batch of an epoch, row by row. A later batch would prove it committed; as it is, nobody can tell.
/// <para>
/// A row is kept if every new cell that a current disk should have is there or can be decoded. That is true of any committed row,
/// even if some of it has rotted since. A row that fails was never committed, so its old version is whole.
/// </para>
/// <para>
/// A row that is kept may be short of its redundancy, and recovery is about to overwrite its old version. So its gaps are filled
/// first, in the logs, where the first attempt would have put them. Another cut then finds it as whole as any committed row.
/// </para>
/// </summary>
internal sealed class LastBatch(Epoch epoch, Store store)
{
    private readonly long _number = epoch.LastBatch;

    /// <param name="pages">The pages that the epoch applies to, each as it was before the epoch.</param>
    /// <returns>The rows that are dropped.</returns>
    public async Task<HashSet<RowKey>> SettleAsync(PinnedPages pages)
    {
        using var scratch = new BufferScope(store.Blocks);
        var logged = pages.Keys.SelectMany(key => epoch.Pages[key].Rows.Values.Where(row => row.Batch == _number)).ToList();
        var rows = logged.ConvertAll(row => new Row(row.Update.Key, row.Update.Sums));
        foreach (var (row, update) in rows.Zip(logged.Select(row => row.Update)))
        {
            row.Wanted = (update.Logged | update.Fresh) & row.CellsWhere(address => address.IsCurrent);
        }

        await epoch.LoadAsync(rows, scratch);
        await new RowFetcher(scratch, Priority.Commit, expectsDamage: true).RecoverAsync(rows);
        var kept = logged.Zip(rows).ToLookup(pair => IsComplete(pair.Second) && !WasDroppedBefore(pair.First));
        await FillGapsAsync(kept[true], pages, scratch);
        return [.. kept[false].Select(pair => pair.Second.Key)];
    }

    /// <summary>A disk that has just been lost is excused, like those that were away from the start.</summary>
    private static bool IsComplete(Row row) => row.Known.Covers(row.Wanted & row.CellsWhere(address => address.IsCurrent));

    /// <summary>
    /// A record of this batch that lacks the row was written by an earlier recovery, which did not keep it. Nor can this one: a log is
    /// only sure to have room for the batch in one record, so the row's gaps might stay unfilled.
    /// </summary>
    private bool WasDroppedBefore(LoggedRow row) => Absentees(row).Any(absentee => epoch.Tails[absentee.Disk].Batch == _number);

    /// <summary>The current members that should have logged a row, and have not.</summary>
    private IEnumerable<(int Member, PoolDisk Disk)> Absentees(LoggedRow row)
    {
        var group = row.Update.Group;
        foreach (var member in row.Update.Recipients() - row.Witnesses - group.LaggingMembers)
        {
            if (epoch.Tails.ContainsKey(group.Slabs[member].Disk))
            {
                yield return (member, group.Slabs[member].Disk);
            }
        }
    }

    private async Task FillGapsAsync(IEnumerable<(LoggedRow Logged, Row Row)> kept, PinnedPages pages, BufferScope scratch)
    {
        var io = new IoBatch();
        Dictionary<PoolDisk, LogRecord> records = [];
        foreach (var rowsOfPage in kept.GroupBy(pair => pair.Row.Key.Page))
        {
            rowsOfPage.First().Logged.Update.PageImage = RepairImages(pages[rowsOfPage.Key], io, scratch);
            foreach (var (logged, row) in rowsOfPage)
            {
                RepairCells(logged.Update, row, io);
                foreach (var (member, disk) in Absentees(logged))
                {
                    records.TryAdd(disk, new LogRecord(disk, epoch.Tails[disk].EndBytes));
                    if (logged.Update.EntryFor(member) is var entry && records[disk].HasRoomFor(entry))
                    {
                        records[disk].Add(entry, logged.Update);
                    }
                }
            }
        }

        foreach (var record in records.Values.Where(record => !record.IsEmpty))
        {
            epoch.Add(record, _number, record.AddTo(io, _number));
        }

        await io.WriteAsync();
        await store.FlushAsync();
    }

    /// <summary>Returns the page's image, if it belongs in this batch.</summary>
    private Memory<byte> RepairImages(ChecksumPage page, IoBatch io, BufferScope scratch)
    {
        var logged = epoch.Pages[page.Key];
        if (logged.WasBlank || logged.Rows.Keys.Any(key => key.Batch != _number))
        {
            return default;
        }

        var image = page.Encode(store.Metadata.Id, scratch.Rent());
        foreach (var torn in logged.Images.Where(block => !block.IsSound && block.Sum.Matches(image.Span)))
        {
            io.Add(torn.Disk, torn.OffsetBytes, LogEscape.Apply(image, store.Metadata.Features));
        }

        return image;
    }

    private void RepairCells(RowUpdate update, Row row, IoBatch io)
    {
        foreach (var cell in row.Known)
        {
            update.Values[cell] = row[cell];
        }

        foreach (var (cell, block) in epoch.CellsOf(row.Key))
        {
            if (block.Batch == _number && !block.IsSound && row.Known.Contains(cell))
            {
                io.Add(block.Disk, block.OffsetBytes, LogEscape.Apply(row[cell], store.Metadata.Features));
            }
        }

        row.AddWrites(update.Fresh & row.Damaged & row.Known, io);
    }
}
