using Motley.Commits;
using Motley.Directories;
using Motley.Ledgers;
using Motley.Membership;
using Motley.Runtime;
using Motley.Scheduling;

namespace Motley.Moving;

/// <summary>
/// Cuts an errand into steps by what the ledger says: only stripes that were written, and for a stale member only pages that have
/// changed since it left. The ledger's own copies are checked and written on the way, several steps' worth with one seek.
/// </summary>
internal sealed class LedgerSteps(Store store, JobQueue jobs, RowMender mender) : IStepSource
{
    /// <summary>The pages for this many runs are read and kept together.</summary>
    private const int RunsAtOnce = 8;

    public long BytesOf(Errand errand)
    {
        var (shape, pages) = (errand.Group.Shape, Math.Max(errand.Group.StoredPages.SetCount, errand.Group.BusyPages.SetCount));
        var members = errand.IsCheck ? errand.Sources : errand.Targets;
        var cells = (long)Math.Min(shape.Rows, pages * shape.RowsPerPage) * shape.Layout.Cells;
        return cells * Block.Bytes * members.Count / shape.Layout.Width;
    }

    public async IAsyncEnumerable<Step> StepsOf(Errand errand, Workshop shop)
    {
        var (group, shape) = (errand.Group, errand.Group.Shape);
        if (errand.Shadows.Length > 0)
        {
            // Every job after this one writes to the shadows too.
            group.Shadows = errand.Shadows;
            await jobs.RunAsync(() => DistrustLaggardsAsync(errand));
        }

        for (var first = NextStripeInUse(group, 0); first < shape.Stripes && errand.IsStillWanted;)
        {
            var end = Math.Min(shape.Stripes, first + (RunsAtOnce * shop.StripesPerRun(group.Layout)));
            using var pages = new PinnedPages(store.Ledger, Priority.Commit) { AreSpent = true };
            await MendPagesAsync(errand, [.. PagesOf(group, first, end)], pages, shop);
            foreach (var stripes in Enumerable.Range(first, end - first).Where(stripe => IsWorthReading(errand, stripe, pages))
                .Chunk(shop.StripesPerStep(group.Layout)))
            {
                var own = new PinnedPages(store.Ledger, Priority.Commit) { AreSpent = true };
                await own.AddAsync(PagesOf(group, stripes[0], stripes[^1] + 1));
                yield return new LedgerStep(errand, stripes, shop, store, own, mender);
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

    private static bool IsWorthReading(Errand errand, int stripe, PinnedPages pages)
    {
        var (group, shape) = (errand.Group, errand.Group.Shape);
        var cells = errand.IsCheck ? group.Layout.Data | group.Layout.Redundancy : shape.CellsOn(stripe, errand.Targets);
        var since = errand.IsCheck || errand.Shadows.Length > 0 ? 0 : group.StaleSince;
        for (var (row, end) = shape.RowsAround(stripe * shape.RowsPerStripe); row < end; row++)
        {
            var page = pages[PageKey.OfRow(group, row)];
            foreach (var cell in page.IsDirty || page.Version >= since ? cells : default)
            {
                if (page[row][cell].HasBytes || (errand.IsCheck && !page[row][cell].IsZero))
                {
                    return true;
                }
            }
        }

        return false;
    }

    /// <summary>
    /// Beside a shadow, a stale member is rewritten in full, and a cut may tear any block of it. The next catching up must know that.
    /// </summary>
    private Task DistrustLaggardsAsync(Errand errand)
    {
        if (errand.Laggards.IsEmpty || errand.Group is not { IsDropped: false, StaleSince: > 0 } group)
        {
            return Task.CompletedTask;
        }

        store.Directory.Apply(new Change.SetStale(group.Id, group.StaleMembers, Since: 0));
        return store.DirectoryWriter.SettleAsync();
    }

    private async Task MendPagesAsync(Errand errand, List<PageKey> keys, PinnedPages pages, Workshop shop)
    {
        // Disks in memory never make this wait, and clients must have their turn.
        await Task.Yield();
        using var turn = await shop.LedgerTurns.EnterAsync();
        using var pass = await store.Gate.ShareAsync();
        using var scratch = new Scratch(store.Blocks);
        await pages.MendAsync(keys);
        store.Vitals.ThrowIfHalted();

        // With no copy to go by, the old ones on a stale member or a shadow would pass for the truth.
        errand.HasFailed |= !errand.IsCheck && keys.Exists(key => pages[key].IsUnreadable);
        mender.List(errand.Group, keys.Where(key => pages[key].IsUnreadable).Select(key => errand.Group.Shape.RowsOf(key.Index))
            .SelectMany(rows => Enumerable.Range(rows.First, rows.End - rows.First)).Select(row => (row, errand.Group.Layout.Data)));
        var transfer = new Transfer();
        foreach (var key in keys.Where(key => key.IsStored && pages[key] is { IsDirty: false, IsUnreadable: false }))
        {
            foreach (var place in errand.Shadows.Length > 0 ? errand.Group.ShadowsOfPage(key.Index) : [])
            {
                transfer.Add(place.Disk, place.OffsetBytes, pages[key].Encode(store.Directory.Id, scratch.Rent()));
            }
        }

        await RowMender.WriteAsync(transfer, errand);
    }
}
