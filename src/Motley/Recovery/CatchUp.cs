using Motley.Commits;
using Motley.DataPath;
using Motley.Directories;
using Motley.Ledgers;
using Motley.Runtime;

namespace Motley.Recovery;

/// <summary>
/// Brings returned disks up to date, in the background, in the groups that were written without them. It checks their cells against
/// the ledger and decodes those that are old. New writes reach them all the while, so one pass over a group is enough.
/// </summary>
internal sealed class CatchUp(Store store, JobQueue jobs)
{
    /// <summary>Progress is committed about this often.</summary>
    private const int PagesPerCommit = 1024;

    private int _uncommittedPages;

    /// <summary>Ends when no more can be done, or the pool is closing.</summary>
    public async Task RunAsync()
    {
        var groups = store.Directory.Groups.Values.Where(group => !Returned(group).IsEmpty).OrderBy(group => group.Margin).ToList();
        var disks = store.Directory.DisksInService.Intersect(store.Directory.StaleDisks()).ToList();
        List<Group> done = [];
        foreach (var group in groups)
        {
            if (await CheckAsync(group))
            {
                done.Add(group);
            }

            if (done.Count > 0 && (_uncommittedPages >= PagesPerCommit || group == groups[^1]))
            {
                var current = done;
                (done, _uncommittedPages) = ([], 0);
                await store.Vitals.WaitUntilUnobstructedAsync();
                await jobs.RunAsync(() => MarkCurrentAsync(current));
            }
        }

        foreach (var disk in disks.Except(store.Directory.StaleDisks()))
        {
            store.Vitals.Logger.CaughtUp(disk.Path);
        }
    }

    private static MemberSet Returned(Group group) => group.StaleMembers - group.AbsentMembers;

    private async Task<bool> CheckAsync(Group group)
    {
        var isWhole = true;
        for (var page = group.NextPageInUse(0); page < group.Shape.Pages; page = group.NextPageInUse(page + 1))
        {
            // Disks in memory never make this wait, and clients must have their turn.
            await Task.Yield();
            await store.Vitals.WaitUntilUnobstructedAsync();
            using var pass = await store.Gate.ShareAsync();
            if (group.IsDropped || Returned(group).IsEmpty)
            {
                return false;
            }

            isWhole &= await CheckAsync(new PageKey(group, page));
            _uncommittedPages++;
        }

        return isWhole;
    }

    /// <summary>Returns false if the returned disks must stay marked, because trusting them could give old bytes or hide a gap.</summary>
    private async Task<bool> CheckAsync(PageKey key)
    {
        using var scratch = new Scratch(store.Blocks);
        using var pins = new PinnedPages(store.Ledger);
        pins.Add(await store.Ledger.MendAndPinAsync(key));
        var (first, end) = key.Group.Shape.RowsOf(key.Index);
        var rows = Enumerable.Range(first, end - first).Select(row => new Row(new RowKey(key.Group, row), pins[key][row])).ToList();
        rows.ForEach(row => row.Wanted = row.CellsWhere(place => place.IsStale && place.Disk.InService) - row.Orphans);
        await new RowFetcher(scratch).RecoverAsync(rows);
        await RowFetcher.Repairs(rows).WriteAsync();

        // What cannot be decoded with every disk at hand is lost for good, and its checksums will go on saying so.
        return !pins[key].IsUnreadable && (key.Group.AbsentMembers.IsEmpty || rows.TrueForAll(row => row.Known.Covers(row.Wanted)));
    }

    private async Task MarkCurrentAsync(List<Group> groups)
    {
        await store.FlushAsync();
        foreach (var group in groups.Where(group => !group.IsDropped))
        {
            store.Directory.Apply(new Change.SetStale(group.Id, group.StaleMembers - Returned(group)));
        }

        await store.DirectoryWriter.SettleAsync();
    }
}
