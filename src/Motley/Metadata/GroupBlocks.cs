using Motley.Layouts;

namespace Motley.Metadata;

/// <summary>The way back from a group's cells to its volume's blocks. Making one takes a pass over the volume's extents.</summary>
internal sealed class GroupBlocks(Group group)
{
    private readonly long _extentBlocks = group.Shape.Pool.ExtentBlocks;

    private readonly List<ExtentRun> _runs =
        [.. group.Volume.Extents.Runs.Where(run => run.Group == group && run.FirstExtent < VolumeEntry.FirstStagingExtent)];

    public Group Group => group;

    /// <summary>Whether some block of a row is listed as unreadable.</summary>
    public bool IsListed(int row) => Of(row, group.Layout.Data).Any(block => group.Volume.LostBlocks.Overlaps(block, block + 1));

    /// <summary>The blocks in some cells of a row. Redundancy, free slots and staging extents have none.</summary>
    public IEnumerable<long> Of(int row, CellSet cells)
    {
        foreach (var groupBlock in (cells & group.Layout.Data).ToArray().Select(cell => group.Shape.BlockOf(row, cell)))
        {
            var slot = group.Shape.SlotOf(groupBlock);
            foreach (var run in _runs.Where(run => slot >= run.FirstSlot && slot < run.FirstSlot + run.Count))
            {
                yield return (run.FirstExtent * _extentBlocks) + (groupBlock - group.Shape.StartOf(run.FirstSlot));
            }
        }
    }
}
