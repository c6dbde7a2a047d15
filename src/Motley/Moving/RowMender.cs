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
/// bad ones, and writes what the targets need. What is beyond recovery is listed by volume. If it may be given up, it is marked lost
/// and the rest of its row gets new redundancy.
/// </summary>
internal sealed class RowMender(Store store, JobQueue jobs, Committer committer, WriteCache cache)
{
    private const int CellsAtOnce = 2048;

    /// <summary>Makes the mover's writes. A full host fails the errand instead of stalling the clients.</summary>
    public static async Task WriteAsync(Transfer transfer, Errand errand)
    {
        await (errand.IsStillWanted ? transfer.RepairAsync() : default);
        errand.HasFailed |= !transfer.IsWhole;
        errand.FullDisk ??= transfer.FullDisk;
    }

    public async Task MendAsync(Errand errand, IEnumerable<int> rows)
    {
        foreach (var slice in rows.Chunk(CellsAtOnce / errand.Group.Layout.Cells))
        {
            List<Trouble> troubles;
            await Task.Yield();
            using (await store.Gate.ShareAsync())
            {
                troubles = await TryAsync(errand, slice);
            }

            store.Vitals.ThrowIfObstructed();
            if (troubles.Count > 0)
            {
                await jobs.RunAsync(async () => await SettleAsync(errand, await TryAsync(errand, troubles.Select(row => row.Key.Index))));
            }
        }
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

    /// <summary>Returns the rows that are still not right.</summary>
    private async Task<List<Trouble>> TryAsync(Errand errand, IEnumerable<int> indexes)
    {
        var group = errand.Group;
        using var scratch = new Scratch(store.Blocks);
        using var pages = new PinnedPages(store.Ledger, Priority.Commit);
        var keys = indexes.Where(_ => errand.IsStillWanted).Select(index => new RowKey(group, index)).ToList();
        await pages.AddAsync(keys.Select(key => key.Page));
        errand.HasFailed |= !errand.IsCheck && keys.Exists(key => pages[key.Page].IsUnreadable);
        var rows = keys.ConvertAll(key => Start(errand, key, pages[key.Page][key.Index]));
        await new RowFetcher(scratch, Priority.Commit).RecoverAsync(rows);

        var transfer = RowFetcher.Repairs(rows, Priority.Commit);
        List<Trouble> troubles = [];
        foreach (var row in rows)
        {
            foreach (var (cell, place) in group.ShadowsOf(row.Key.Index, row.Known - row.Zeros))
            {
                transfer.Add(place.Disk, place.OffsetBytes, row[cell]);
            }

            var unknown = (row.Wanted | row.Damaged) - row.Known;
            unknown |= (unknown & row.Unavailable).IsEmpty ? CellSet.None : row.Unrecoverable;
            var isWrong = errand.IsCheck && (row.Known | row.Orphans).Covers(row.Layout.Data) && !pages[row.Key.Page].IsUnreadable
                && HasWrongRedundancy(row, scratch);
            troubles.AddRange(unknown.IsEmpty && !isWrong ? [] : [new Trouble(row.Key, unknown, isWrong)]);
        }

        await WriteAsync(transfer, errand);
        return troubles;
    }

    /// <summary>Runs as a job.</summary>
    private async Task SettleAsync(Errand errand, List<Trouble> troubles)
    {
        store.Vitals.ThrowIfHalted();
        var group = errand.Group;
        if (troubles.Count == 0 || !errand.IsStillWanted)
        {
            return;
        }

        var givesUp = group.AbsentMembers.IsEmpty || Errand.MayGiveUp(group);
        List(group, troubles, givesUp ? group.Volume.LostBlocks : group.Volume.UnreachableBlocks);
        var moving = MemberSet.Of(group.Shadows.Select(shadow => shadow.Member));
        var restated = troubles
            .Select(row => (row, Lost: row.Unknown & group.Shape.CellsOn(group.Shape.StripeOf(row.Key.Index), moving)))
            .Where(pair => pair.row.HasWrongRedundancy || (givesUp && !pair.Lost.IsEmpty))
            .Select(pair => Restated(pair.row, pair.Lost & group.Layout.Data))
            .ToList();
        await (restated.Count > 0 && group.IsWritable && !errand.HasFailed ? committer.RestateAsync(restated) : Task.CompletedTask);
        errand.HasFailed |= !errand.IsCheck && (!givesUp || (restated.Count > 0 && !group.IsWritable));
        if (restated.Exists(row => row.HasWrongRedundancy))
        {
            store.Vitals.Logger.RedundancyMended(group.Volume.Name);
        }

        static CachedRow Restated(Trouble row, CellSet lost) =>
            new(row.Key) { Written = lost, Lost = lost, HasWrongRedundancy = row.HasWrongRedundancy };
    }

    private void List(Group group, List<Trouble> troubles, BlockRanges ranges)
    {
        var (volume, extentBlocks) = (group.Volume, (long)store.Directory.Geometry.ExtentBlocks);
        var runs = volume.Extents.In(group).FindAll(run => run.FirstExtent < VolumeEntry.FirstStagedExtent);
        var blocks = troubles.SelectMany(row => (row.Unknown & group.Layout.Data).ToArray()
            .Where(cell => !cache.TryGet(row.Key, cell, out _))
            .Select(cell => group.Shape.BlockOf(row.Key.Index, cell)));
        foreach (var (block, run) in blocks.Order().SelectMany(block => runs.Select(run => (block - (run.FirstSlot * extentBlocks), run))))
        {
            if (block >= 0 && block < run.Count * extentBlocks)
            {
                volume.NoteLoss((run.FirstExtent * extentBlocks) + block, ranges, store.Vitals.Logger);
            }
        }
    }

    private sealed record Trouble(RowKey Key, CellSet Unknown, bool HasWrongRedundancy);
}
