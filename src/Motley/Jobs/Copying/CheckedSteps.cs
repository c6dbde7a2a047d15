using Motley.Checksums;
using Motley.Commit;
using Motley.Devices.Scheduling;
using Motley.Jobs.Repair;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;

namespace Motley.Jobs.Copying;

/// <summary>
/// Cuts a task into steps by what the checksum table says: only stripes that were written, and for a stale member only pages that have
/// changed since it left. The checksum table's own copies are checked and written on the way, several steps' worth with one seek.
/// </summary>
internal sealed class CheckedSteps(Store store, CommitQueue commits, RowRepairer repairer) : IStepSource
{
    /// <summary>The pages for this many runs are read and kept together.</summary>
    private const int RunsAtOnce = 8;

    public long BytesOf(GroupTask task)
    {
        var (shape, pages) = (task.Group.Shape, Math.Max(task.Group.StoredPages.SetCount, task.Group.BusyPages.SetCount));
        var members = task.IsCheck ? task.Sources : task.Targets;
        var cells = (long)Math.Min(shape.Rows, pages * shape.RowsPerPage) * shape.Layout.Cells;
        return cells * Block.Bytes * members.Count / shape.Layout.Width;
    }

    public async IAsyncEnumerable<PipelineStep> StepsOf(GroupTask task, PipelineResources resources)
    {
        var (group, shape) = (task.Group, task.Group.Shape);
        if (task.RebuildTargets.Length > 0)
        {
            // Every operation after this one writes to the rebuild targets too.
            group.RebuildTargets = task.RebuildTargets;
            await commits.RunAsync(() => DistrustStaleMembersAsync(task));
        }

        for (var first = NextStripeInUse(group, 0); first < shape.Stripes && task.IsStillWanted;)
        {
            var end = Math.Min(shape.Stripes, first + (RunsAtOnce * resources.StripesPerRun(group.Layout)));
            using var pages = new PinnedPages(store.Checksums, Priority.Commit) { AreSpent = true };
            await RepairPagesAsync(task, [.. PagesOf(group, first, end)], pages, resources);
            foreach (var stripes in Enumerable.Range(first, end - first).Where(stripe => IsWorthReading(task, stripe, pages))
                .Chunk(resources.StripesPerStep(group.Layout)))
            {
                var own = new PinnedPages(store.Checksums, Priority.Commit) { AreSpent = true };
                await own.AddAsync(PagesOf(group, stripes[0], stripes[^1] + 1));
                yield return new CheckedStep(task, stripes, resources, store, own, repairer);
            }

            first = NextStripeInUse(group, end);
        }
    }

    private static int NextStripeInUse(Group group, int stripe)
    {
        var shape = group.Shape;
        var page = stripe < shape.Stripes ? group.NextPageInUse(shape.PageOf(stripe * shape.RowsPerStripe)) : shape.Pages;
        return page < shape.Pages ? Math.Max(stripe, shape.StripeOf(shape.RowsOf(page).First)) : shape.Stripes;
    }

    private static IEnumerable<PageKey> PagesOf(Group group, int firstStripe, int endStripe)
    {
        var first = group.Shape.PageOf(firstStripe * group.Shape.RowsPerStripe);
        var last = group.Shape.PageOf((endStripe * group.Shape.RowsPerStripe) - 1);
        return Enumerable.Range(first, last - first + 1).Select(page => new PageKey(group, page));
    }

    private static bool IsWorthReading(GroupTask task, int stripe, PinnedPages pages)
    {
        var (group, shape) = (task.Group, task.Group.Shape);
        var cells = task.IsCheck ? group.Layout.Data | group.Layout.Redundancy : shape.CellsOn(stripe, task.Targets);
        var since = task.IsCheck || task.RebuildTargets.Length > 0 ? 0 : group.StaleSince;
        for (var (row, end) = shape.RowsAround(stripe * shape.RowsPerStripe); row < end; row++)
        {
            var page = pages[PageKey.OfRow(group, row)];
            if (page.IsDirty || page.Version >= since)
            {
                foreach (var cell in cells)
                {
                    if (page[row][cell].HasBytes || (task.IsCheck && !page[row][cell].IsZero))
                    {
                        return true;
                    }
                }
            }
        }

        return false;
    }

    /// <summary>
    /// Beside a rebuild target, a stale member is rewritten in full, and a cut may tear any block of it. The next catching up must know
    /// that.
    /// </summary>
    private Task DistrustStaleMembersAsync(GroupTask task)
    {
        if (task.StaleMembers.IsEmpty || task.Group is not { IsDropped: false, StaleSince: > 0 } group)
        {
            return Task.CompletedTask;
        }

        store.Metadata.Apply(new Change.SetStale(group.Id, group.StaleMembers, Since: 0));
        return store.MetadataWriter.SettleAsync();
    }

    private async Task RepairPagesAsync(GroupTask task, List<PageKey> keys, PinnedPages pages, PipelineResources resources)
    {
        // Disks in memory never make this wait, and clients must have their turn.
        await Task.Yield();
        using var turn = await resources.PageReadTurns.EnterAsync();
        using var held = await store.RowLock.EnterSharedAsync();
        using var scratch = new BufferScope(store.Blocks);
        await pages.RepairAsync(keys);
        store.RunState.ThrowIfHalted();

        // With no copy to go by, the old ones on a stale member or a rebuild target would pass for the truth.
        task.HasFailed |= !task.IsCheck && keys.Exists(key => pages[key].IsUnreadable);
        repairer.List(task.Group, keys.Where(key => pages[key].IsUnreadable).Select(key => task.Group.Shape.RowsOf(key.Index))
            .SelectMany(rows => Enumerable.Range(rows.First, rows.End - rows.First)).Select(row => (row, task.Group.Layout.Data)));
        var io = new IoBatch();
        foreach (var key in keys.Where(key => key.IsStored && pages[key] is { IsDirty: false, IsUnreadable: false }))
        {
            if (task.RebuildTargets.Length > 0)
            {
                foreach (var address in task.Group.RebuildTargetsOfPage(key.Index))
                {
                    io.Add(address.Disk, address.OffsetBytes, pages[key].Encode(store.Metadata.Id, scratch.Rent()));
                }
            }
        }

        await RowRepairer.WriteAsync(io, task);
    }
}
