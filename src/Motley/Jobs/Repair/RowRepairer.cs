using Motley.Checksums;
using Motley.Commit;
using Motley.Devices.Scheduling;
using Motley.Jobs.Copying;
using Motley.Layouts;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;

namespace Motley.Jobs.Repair;

/// <summary>
/// Does a task's doubtful rows one by one, while no commit can change them: checks every cell that it uses, blames and repairs the
/// bad ones, and writes what the targets need. What it cannot recover it lists by volume, and leaves as it is on the disks and in the
/// checksum table, for the <see cref="UnreadableBlockRetrier"/>. Only a task that gives up marks that as lost, and gives the rest of the
/// row new redundancy.
/// </summary>
internal sealed class RowRepairer(Store store, CommitQueue commits, Committer committer, WriteCache cache, JobThrottle throttle)
{
    private const int CellsAtOnce = 2048;

    /// <summary>Makes the job scheduler's writes. A full host fails the task instead of stalling the clients.</summary>
    public static async Task WriteAsync(IoBatch io, GroupTask task)
    {
        if (task.IsStillWanted)
        {
            await io.RepairAsync();
        }

        task.HasFailed |= !io.IsWhole;
        task.FullDisk ??= io.FullDisk;
    }

    /// <summary>How many rows <see cref="RepairOnceAsync"/> should be given.</summary>
    public static int RowsAtOnce(Group group) => CellsAtOnce / group.Layout.Cells;

    /// <summary>Waits for disks that are failing.</summary>
    public async Task RepairAsync(GroupTask task, IEnumerable<int> rows)
    {
        foreach (var slice in rows.Chunk(RowsAtOnce(task.Group)))
        {
            List<DamagedRow>? damagedRows = null;
            await throttle.RepeatAfterErrorsAsync(async () =>
                (damagedRows = await RepairOnceAsync(task, damagedRows?.Select(row => row.Key.Index) ?? slice)) is []);
            if (damagedRows is not [] && (throttle.IsInterrupted || (!task.IsCheck && !task.Group.IsWritable)))
            {
                task.HasFailed = true;
                return;
            }

            task.Gaps |= MemberSet.Of(damagedRows!
                .SelectMany(row => row.Unknown.ToArray().Select(cell => task.Group.Shape.MemberOf(row.Key.Index, cell)))
                .Where(task.Targets.Contains));
        }
    }

    /// <summary>Returns the rows in which some cells are still unknown.</summary>
    public async Task<List<DamagedRow>> RepairOnceAsync(GroupTask task, IEnumerable<int> rows)
    {
        List<DamagedRow> damagedRows;
        await Task.Yield();
        using (await store.RowLock.EnterSharedAsync())
        {
            damagedRows = await TryAsync(task, rows);
        }

        store.RunState.ThrowIfSuspended();
        if (damagedRows.Where(row => RewriteOf(task, row) is not null).Select(row => row.Key.Index).ToHashSet() is { Count: > 0 } again)
        {
            damagedRows.RemoveAll(row => again.Contains(row.Key.Index));
            await commits.RunAsync(async () => damagedRows.AddRange(await RewriteParityAsync(task, again)));
        }

        return damagedRows.FindAll(row => !row.Unknown.IsEmpty);
    }

    /// <summary>Lists the blocks in some cells as unreadable, unless a client has written them anew.</summary>
    public void List(Group group, IEnumerable<(int Row, CellSet Cells)> rows)
    {
        if (!group.IsWritable)
        {
            return;
        }

        var blocks = new Lazy<GroupBlocks>(() => new GroupBlocks(group));
        foreach (var block in rows.SelectMany(row => blocks.Value.Of(row.Row, Uncached(row))).Order())
        {
            group.Volume.NoteLoss(block, store.RunState.Logger);
        }

        CellSet Uncached((int Row, CellSet Cells) row) =>
            CellSet.Of((row.Cells & group.Layout.Data).ToArray().Where(cell => !cache.TryGet(new RowKey(group, row.Row), cell, out _)));
    }

    private static Row Start(GroupTask task, RowKey key, ReadOnlySpan<Checksum> sums)
    {
        var (row, stripe) = (new Row(key, sums), key.Group.Shape.StripeOf(key.Index));
        row.Wanted = task.IsCheck
            ? CellSet.First(sums.Length)
            : key.Group.Shape.CellsOn(stripe, task.Targets) - (key.Group.Shape.CellsOn(stripe, task.StaleMembers) & row.Unprotected);
        row.Wanted -= task.IsCheck ? CellSet.None : row.CellsWith(Checksum.Lost);
        return row;
    }

    private static bool HasWrongRedundancy(Row row, BufferScope scratch)
    {
        var (redundancy, computed) = (row.Layout.Redundancy, new Memory<byte>[row.Sums.Length]);
        row.Plan = row.Layout.PlanRead(redundancy, redundancy);
        row.Compute(computed, scratch);
        return redundancy.ToArray().Any(cell => !row.Sums[cell].Matches(computed[cell].Span));
    }

    /// <summary>What to commit for a row, if anything.</summary>
    private static CachedRow? RewriteOf(GroupTask task, DamagedRow row)
    {
        var lost = task.GivesUp ? (row.Unknown & row.Key.Group.Layout.Data) - row.Lost : CellSet.None;
        if (lost.IsEmpty && row.FoundUnprotected.Count == 0 && !row.HasWrongRedundancy)
        {
            return null;
        }

        var rewritten = new CachedRow(row.Key)
        {
            Written = lost | CellSet.Of(row.FoundUnprotected.Keys),
            Lost = lost,
            HasWrongRedundancy = row.HasWrongRedundancy,
            RewritesParity = true,
        };
        foreach (var (cell, bytes) in row.FoundUnprotected)
        {
            rewritten.Cells[cell] = bytes;
        }

        return rewritten;
    }

    /// <summary>Null if all is well with a row that has been recovered as far as it can be.</summary>
    private static DamagedRow? Judge(GroupTask task, Row row, bool hasPage, BufferScope scratch)
    {
        var unknown = (row.Wanted | row.Damaged) - row.Known;
        unknown |= (unknown & row.Unavailable).IsEmpty ? CellSet.None : row.Unrecoverable;

        // Only with all the data that it covers at hand can redundancy be judged, or be computed anew at no cost to any block.
        var isWhole = hasPage && (row.Known | row.Unprotected).Covers(row.Layout.Data);
        var isWrong = isWhole && (task.IsCheck || !unknown.IsEmpty) && HasWrongRedundancy(row, scratch);
        var found = isWhole && task.IsCheck ? row.Unprotected & row.Known : CellSet.None;
        return unknown.IsEmpty && found.IsEmpty && !isWrong ? null : new DamagedRow(row.Key, unknown)
        {
            Lost = hasPage ? unknown & row.CellsWith(Checksum.Lost) : CellSet.None,
            HasWrongRedundancy = isWrong,
            FoundUnprotected = found.ToArray().ToDictionary(cell => cell, cell => row[cell].ToArray()),
        };
    }

    /// <summary>Returns the rows that are still not right.</summary>
    private async Task<List<DamagedRow>> TryAsync(GroupTask task, IEnumerable<int> indexes)
    {
        if (!task.IsStillWanted)
        {
            store.RunState.ThrowIfHalted();
            return [];
        }

        var group = task.Group;
        using var scratch = new BufferScope(store.Blocks);
        using var pages = new PinnedPages(store.Checksums, Priority.Commit);
        var keys = indexes.Select(index => new RowKey(group, index)).ToList();
        await pages.AddAsync(keys.Select(key => key.Page));
        task.HasFailed |= !task.IsCheck && pages.HasUnreadable;
        var rows = keys.ConvertAll(key => Start(task, key, pages[key.Page][key.Index]));
        await new RowFetcher(scratch, Priority.Commit).RecoverAsync(rows);
        store.RunState.ThrowIfHalted();

        var io = RowFetcher.Repairs(rows, Priority.Commit);
        foreach (var row in rows)
        {
            foreach (var (cell, address) in group.RebuildTargetsOf(row.Key.Index, row.Known - row.Zeros))
            {
                io.Add(address.Disk, address.OffsetBytes, row[cell]);
            }
        }

        var damagedRows = rows.Select(row => Judge(task, row, !pages[row.Key.Page].IsUnreadable, scratch)).OfType<DamagedRow>().ToList();
        List(group, damagedRows.Select(row => (row.Key.Index, row.Unknown)));
        await WriteAsync(io, task);
        return damagedRows;
    }

    /// <summary>Runs on the commit queue, and so reads the rows again. Returns what is wrong with them afterwards.</summary>
    private async Task<List<DamagedRow>> RewriteParityAsync(GroupTask task, IEnumerable<int> indexes)
    {
        commits.AssertRunning();
        var (group, recoveries) = (task.Group, store.RunState.Recoveries);
        var damagedRows = await TryAsync(task, indexes);
        await group.Slabs.Select(slab => slab.Disk.ReadErrors.CheckAsync()).AllAsync();
        var hasMetFailingDisk = recoveries != store.RunState.Recoveries || !group.MembersWhere(disk => disk.IsFailing).IsEmpty;
        var rewritten = damagedRows.Select(row => RewriteOf(task, row)).OfType<CachedRow>().ToList();
        if (rewritten.Count == 0 || !task.IsStillWanted || task.HasFailed || !group.IsWritable || hasMetFailingDisk)
        {
            task.HasFailed |= rewritten.Count > 0;
            return damagedRows;
        }

        await committer.RewriteParityAsync(rewritten);
        if (rewritten.Exists(row => row.HasWrongRedundancy))
        {
            store.RunState.Logger.RedundancyMended(group.Volume.Name);
        }

        return damagedRows.ConvertAll(row => row with
        {
            Unknown = RewriteOf(task, row) is null ? row.Unknown : row.Unknown & group.Layout.Data,
            Lost = task.GivesUp ? row.Unknown & group.Layout.Data : row.Lost,
        });
    }

    /// <param name="Key">The row.</param>
    /// <param name="Unknown">Its cells that could not be recovered.</param>
    public sealed record DamagedRow(RowKey Key, CellSet Unknown)
    {
        /// <summary>The unknown cells that have been given up.</summary>
        public CellSet Lost { get; init; }

        public bool HasWrongRedundancy { get; init; }

        /// <summary>By cell, the unprotected blocks that could be read after all, and can be put under the redundancy again.</summary>
        public Dictionary<int, byte[]> FoundUnprotected { get; init; } = [];
    }
}
