using Motley.Directories;
using Motley.Membership;
using Motley.Recovery;
using Motley.Runtime;
using Motley.Scheduling;

namespace Motley.Classic;

/// <summary>Fills the new slabs of a group from the others, a few stripes at a time. With no ledger, it takes every row.</summary>
internal sealed class ClassicRebuild(Store store, RowLocks locks) : IGroupRepair
{
    private const int StepBytes = 1 << 20;

    public async Task<bool> RepairAsync(Group group, Func<bool> isStillWanted, Action madeProgress)
    {
        var unitRows = group.Shape.Pool.UnitBytes / Block.Bytes;
        var stepRows = Math.Max(1, StepBytes / group.Shape.Pool.UnitBytes) * unitRows;
        for (var first = 0; first < group.Shape.Rows; first += stepRows)
        {
            var end = Math.Min(group.Shape.Rows, first + stepRows);
            using var claim = locks.Take(group, first, end);
            await claim.Granted;
            await store.Vitals.WaitUntilUnobstructedAsync();
            if (!isStillWanted() || group.Margin < 0)
            {
                return false;
            }

            var bands = Enumerable.Range(0, (end - first) / unitRows)
                .Select(step => BlankCells(group, first + (step * unitRows), unitRows));
            await FillAsync([.. bands]);
            group.FilledRows = isStillWanted() ? end : group.FilledRows;
            madeProgress();
        }

        return true;
    }

    private static async Task FillAsync(List<Band> bands)
    {
        await ClassicIo.ComputeAsync(bands, static band => band.PlanRead(), Priority.Background);
        var transfer = new Transfer(Priority.Background);
        bands.ForEach(band => band.AddWrites(band.Cells, transfer));
        await transfer.WriteAsync();
    }

    private Band BlankCells(Group group, int firstRow, int rows)
    {
        var band = new Band(group, firstRow, rows, store.Blocks.IsPhantom);
        foreach (var cell in group.UnusableCells(firstRow))
        {
            if (band.PlaceOf(cell).Disk.InService)
            {
                band.Add(cell, band.NewBuffer());
            }
        }

        return band;
    }
}
