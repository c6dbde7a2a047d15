using Motley.Commits;
using Motley.DataPath;
using Motley.Directories;
using Motley.Layouts;
using Motley.Ledgers;
using Motley.Membership;
using Motley.Runtime;
using Motley.Scheduling;

namespace Motley.Moving;

/// <summary>
/// Does an errand's doubtful rows one by one, while no commit can change them: checks every cell that it uses, blames and repairs the
/// bad ones, and writes what the targets need. What it cannot recover it lists by volume, and leaves as it is on the disks and in the
/// ledger, for the <see cref="Retrier"/>. Only an errand that gives up marks that as lost, and gives the rest of the row new redundancy.
/// </summary>
internal sealed class RowMender(Store store, JobQueue jobs, Committer committer, WriteCache cache, Pace pace)
{
    private const int CellsAtOnce = 2048;

    /// <summary>Makes the mover's writes. A full host fails the errand instead of stalling the clients.</summary>
    public static async Task WriteAsync(Transfer transfer, Errand errand)
    {
        await (errand.IsStillWanted ? transfer.RepairAsync() : default);
        errand.HasFailed |= !transfer.IsWhole;
        errand.FullDisk ??= transfer.FullDisk;
    }

    /// <summary>How many rows <see cref="MendOnceAsync"/> should be given.</summary>
    public static int RowsAtOnce(Group group) => CellsAtOnce / group.Layout.Cells;

    /// <summary>Waits for disks that are failing.</summary>
    public async Task MendAsync(Errand errand, IEnumerable<int> rows)
    {
        foreach (var slice in rows.Chunk(RowsAtOnce(errand.Group)))
        {
            List<Trouble>? troubles = null;
            await pace.RepeatAfterErrorsAsync(async () =>
                (troubles = await MendOnceAsync(errand, troubles?.Select(row => row.Key.Index) ?? slice)) is []);
            if (troubles is not [] && (pace.IsInterrupted || (!errand.IsCheck && !errand.Group.IsWritable)))
            {
                errand.HasFailed = true;
                return;
            }

            errand.Gaps |= MemberSet.Of(troubles!
                .SelectMany(row => row.Unknown.ToArray().Select(cell => errand.Group.Shape.MemberOf(row.Key.Index, cell)))
                .Where(errand.Targets.Contains));
        }
    }

    /// <summary>Returns the rows in which some cells are still unknown.</summary>
    public async Task<List<Trouble>> MendOnceAsync(Errand errand, IEnumerable<int> rows)
    {
        List<Trouble> troubles;
        await Task.Yield();
        using (await store.Gate.ShareAsync())
        {
            troubles = await TryAsync(errand, rows);
        }

        store.Vitals.ThrowIfObstructed();
        if (troubles.Where(row => Restated(errand, row) is not null).Select(row => row.Key.Index).ToHashSet() is { Count: > 0 } again)
        {
            troubles.RemoveAll(row => again.Contains(row.Key.Index));
            await jobs.RunAsync(async () => troubles.AddRange(await RestateAsync(errand, again)));
        }

        return troubles.FindAll(row => !row.Unknown.IsEmpty);
    }

    /// <summary>Lists the blocks in some cells as unreadable, unless a client has written them anew.</summary>
    public void List(Group group, IEnumerable<(int Row, CellSet Cells)> rows)
    {
        var blocks = new Lazy<GroupBlocks>(() => new GroupBlocks(group));
        foreach (var block in rows.Where(_ => group.IsWritable).SelectMany(row => blocks.Value.Of(row.Row, Uncached(row))).Order())
        {
            group.Volume.NoteLoss(block, store.Vitals.Logger);
        }

        CellSet Uncached((int Row, CellSet Cells) row) =>
            CellSet.Of((row.Cells & group.Layout.Data).ToArray().Where(cell => !cache.TryGet(new RowKey(group, row.Row), cell, out _)));
    }

    private static Row Start(Errand errand, RowKey key, ReadOnlySpan<Checksum> sums)
    {
        var (row, stripe) = (new Row(key, sums), key.Group.Shape.StripeOf(key.Index));
        row.Wanted = errand.IsCheck
            ? CellSet.First(sums.Length)
            : key.Group.Shape.CellsOn(stripe, errand.Targets) - (key.Group.Shape.CellsOn(stripe, errand.Laggards) & row.Orphans);
        row.Wanted -= errand.IsCheck ? CellSet.None : row.CellsWith(Checksum.Lost);
        return row;
    }

    private static bool HasWrongRedundancy(Row row, Scratch scratch)
    {
        var (redundancy, computed) = (row.Layout.Redundancy, new Memory<byte>[row.Sums.Length]);
        row.Plan = row.Layout.PlanRead(redundancy, redundancy);
        row.Compute(computed, scratch);
        return redundancy.ToArray().Any(cell => !row.Sums[cell].Matches(computed[cell].Span));
    }

    /// <summary>What to commit for a row, if anything.</summary>
    private static CachedRow? Restated(Errand errand, Trouble row)
    {
        var lost = errand.GivesUp ? (row.Unknown & row.Key.Group.Layout.Data) - row.Lost : CellSet.None;
        if (lost.IsEmpty && row.FoundOrphans.Count == 0 && !row.HasWrongRedundancy)
        {
            return null;
        }

        var restated = new CachedRow(row.Key)
        {
            Written = lost | CellSet.Of(row.FoundOrphans.Keys),
            Lost = lost,
            HasWrongRedundancy = row.HasWrongRedundancy,
            IsRestated = true,
        };
        foreach (var (cell, bytes) in row.FoundOrphans)
        {
            restated.Cells[cell] = bytes;
        }

        return restated;
    }

    /// <summary>Null if all is well with a row that has been recovered as far as it can be.</summary>
    private static Trouble? Judge(Errand errand, Row row, bool hasPage, Scratch scratch)
    {
        var unknown = (row.Wanted | row.Damaged) - row.Known;
        unknown |= (unknown & row.Unavailable).IsEmpty ? CellSet.None : row.Unrecoverable;

        // Only with all the data that it covers at hand can redundancy be judged, or be computed anew at no cost to any block.
        var isWhole = hasPage && (row.Known | row.Orphans).Covers(row.Layout.Data);
        var isWrong = isWhole && (errand.IsCheck || !unknown.IsEmpty) && HasWrongRedundancy(row, scratch);
        var found = isWhole && errand.IsCheck ? row.Orphans & row.Known : CellSet.None;
        return unknown.IsEmpty && found.IsEmpty && !isWrong ? null : new Trouble(row.Key, unknown)
        {
            Lost = hasPage ? unknown & row.CellsWith(Checksum.Lost) : CellSet.None,
            HasWrongRedundancy = isWrong,
            FoundOrphans = found.ToArray().ToDictionary(cell => cell, cell => row[cell].ToArray()),
        };
    }

    /// <summary>Returns the rows that are still not right.</summary>
    private async Task<List<Trouble>> TryAsync(Errand errand, IEnumerable<int> indexes)
    {
        var group = errand.Group;
        using var scratch = new Scratch(store.Blocks);
        using var pages = new PinnedPages(store.Ledger, Priority.Commit);
        var keys = indexes.Where(_ => errand.IsStillWanted).Select(index => new RowKey(group, index)).ToList();
        await pages.AddAsync(keys.Select(key => key.Page));
        errand.HasFailed |= !errand.IsCheck && pages.HasUnreadable;
        var rows = keys.ConvertAll(key => Start(errand, key, pages[key.Page][key.Index]));
        await new RowFetcher(scratch, Priority.Commit).RecoverAsync(rows);
        store.Vitals.ThrowIfHalted();

        var transfer = RowFetcher.Repairs(rows, Priority.Commit);
        foreach (var row in rows)
        {
            foreach (var (cell, place) in group.ShadowsOf(row.Key.Index, row.Known - row.Zeros))
            {
                transfer.Add(place.Disk, place.OffsetBytes, row[cell]);
            }
        }

        var troubles = rows.Select(row => Judge(errand, row, !pages[row.Key.Page].IsUnreadable, scratch)).OfType<Trouble>().ToList();
        List(group, troubles.Select(row => (row.Key.Index, row.Unknown)));
        await WriteAsync(transfer, errand);
        return troubles;
    }

    /// <summary>Runs as a job, and so reads the rows again. Returns what is wrong with them afterwards.</summary>
    private async Task<List<Trouble>> RestateAsync(Errand errand, IEnumerable<int> indexes)
    {
        var (group, recoveries) = (errand.Group, store.Vitals.Recoveries);
        var troubles = await TryAsync(errand, indexes);
        await group.Slabs.Select(slab => slab.Disk.ReadErrors.CheckAsync()).AllAsync();
        var hasMetFailingDisk = recoveries != store.Vitals.Recoveries || !group.MembersWhere(disk => disk.IsFailing).IsEmpty;
        var restated = troubles.Select(row => Restated(errand, row)).OfType<CachedRow>().ToList();
        if (restated.Count == 0 || !errand.IsStillWanted || errand.HasFailed || !group.IsWritable || hasMetFailingDisk)
        {
            errand.HasFailed |= restated.Count > 0;
            return troubles;
        }

        await committer.RestateAsync(restated);
        if (restated.Exists(row => row.HasWrongRedundancy))
        {
            store.Vitals.Logger.RedundancyMended(group.Volume.Name);
        }

        return troubles.ConvertAll(row => row with
        {
            Unknown = Restated(errand, row) is null ? row.Unknown : row.Unknown & group.Layout.Data,
            Lost = errand.GivesUp ? row.Unknown & group.Layout.Data : row.Lost,
        });
    }

    /// <param name="Key">The row.</param>
    /// <param name="Unknown">Its cells that could not be recovered.</param>
    public sealed record Trouble(RowKey Key, CellSet Unknown)
    {
        /// <summary>The unknown cells that have been given up.</summary>
        public CellSet Lost { get; init; }

        public bool HasWrongRedundancy { get; init; }

        /// <summary>By cell, the orphans that could be read after all, and can be put under the redundancy again.</summary>
        public Dictionary<int, byte[]> FoundOrphans { get; init; } = [];
    }
}
