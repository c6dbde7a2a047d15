using Motley.DataPath;
using Motley.Directories;
using Motley.Ledgers;
using Motley.Runtime;
using Motley.Scheduling;

namespace Motley.Recovery;

/// <summary>Checks the stale members' cells against the ledger, a page at a time, and decodes those that are old or not there.</summary>
internal sealed class LedgerRepair(Store store) : IGroupRepair
{
    public async Task<bool> RepairAsync(Group group, Func<bool> isStillWanted, Action madeProgress)
    {
        var isWhole = true;
        for (var page = group.NextPageInUse(0); page < group.Shape.Pages; page = group.NextPageInUse(page + 1))
        {
            // Disks in memory never make this wait, and clients must have their turn.
            await Task.Yield();
            await store.Vitals.WaitUntilUnobstructedAsync();
            using var pass = await store.Gate.ShareAsync();
            if (!isStillWanted())
            {
                return false;
            }

            isWhole &= await RepairAsync(new PageKey(group, page));
            group.FilledRows = group.Shape.RowsOf(page).End;
            madeProgress();
        }

        return isWhole;
    }

    /// <summary>Returns false if trusting the stale members could give old bytes or hide a gap.</summary>
    private async Task<bool> RepairAsync(PageKey key)
    {
        using var scratch = new Scratch(store.Blocks);
        using var pins = new PinnedPages(store.Ledger, Priority.Background);
        await pins.MendAsync(key);
        var (first, end) = key.Group.Shape.RowsOf(key.Index);
        var rows = Enumerable.Range(first, end - first).Select(row => new Row(new RowKey(key.Group, row), pins[key][row])).ToList();
        foreach (var row in rows)
        {
            row.Wanted = row.CellsWhere(place => place.IsStale && place.Disk.InService) - row.Orphans;
            row.Damaged = row.Wanted & row.Bad;
        }

        await new RowFetcher(scratch, Priority.Background).RecoverAsync(rows);
        await RowFetcher.Repairs(rows, Priority.Background).WriteAsync();

        // What cannot be decoded with every disk at hand is lost for good, and its checksums will go on saying so.
        return !pins[key].IsUnreadable && (key.Group.AbsentMembers.IsEmpty || rows.TrueForAll(row => row.Known.Covers(row.Wanted)));
    }
}
