using Motley.Layouts;
using Motley.Membership;
using Motley.Metadata;

namespace Motley.Placement;

/// <summary>
/// How busy some demands make each disk: the accesses that they cause there, over those that it can serve. What a write takes is counted
/// from its layout's plan. A read goes to any copy of its cell, in proportion to their disks' speed.
/// </summary>
internal sealed class DiskLoads(IEnumerable<PoolDisk> disks)
{
    private readonly Dictionary<PoolDisk, double> _loads = disks.ToDictionary(disk => disk, _ => 0.0);

    public double Highest => _loads.Values.Append(0).Max();

    public double Mean => _loads.Values.DefaultIfEmpty().Average();

    public double this[PoolDisk disk] => _loads.GetValueOrDefault(disk);

    /// <summary>What the volumes are expected to cause.</summary>
    public static DiskLoads Expected(PoolMetadata metadata)
    {
        var loads = new DiskLoads(metadata.DisksForData);
        foreach (var volume in metadata.Volumes.Values.Where(volume => volume.Demand != default))
        {
            var perExtent = volume.DemandPerExtent;
            volume.Groups.ToList().ForEach(group => loads.Add(AccessesOf(group, perExtent * group.UsedSlots.SetCount)));
        }

        return loads;
    }

    /// <summary>The accesses, on all disks together, of one request of each kind.</summary>
    public static double AccessesOf(Layout layout, Demand demand) =>
        demand.Reads + (demand.Writes * (WritePlan(layout, 0) is var plan ? plan.Reads.Count + 1 + plan.Computed.Count : 0));

    /// <summary>For a demand that is spread over a whole group.</summary>
    public static (PoolDisk Disk, double Accesses)[] AccessesOf(Layout layout, IReadOnlyList<PoolDisk> disks, Demand demand)
    {
        var (speed, isMirror) = (disks.Sum(disk => disk.Iops), layout.CopiesOf(0).Count == layout.Width);
        var writes = AccessesOf(layout, demand with { Reads = 0 }) / disks.Count;
        return [.. disks.Select(disk => (disk, writes + (demand.Reads * (isMirror ? disk.Iops / speed : 1.0 / disks.Count))))];
    }

    public static (PoolDisk Disk, double Accesses)[] AccessesOf(Group group, Demand demand) =>
        AccessesOf(group.Layout, [.. group.Slabs.Select(slab => slab.Disk)], demand);

    /// <summary>For the demand on one extent.</summary>
    public static (PoolDisk Disk, double Accesses)[] AccessesOf(Group group, int slot, Demand demand)
    {
        if (!group.Layout.IsUnstriped || group.Layout.DataCells == 1)
        {
            return AccessesOf(group, demand);
        }

        var (row, cell) = group.Shape.Locate(group.Shape.StartOf(slot));
        var plan = WritePlan(group.Layout, cell);
        var written = plan.Given | plan.Computed;
        return [.. (plan.Reads | written).ToArray().Select(other => (
            group.AddressOf(row, other).Disk,
            (other == cell ? demand.Reads : 0) + (demand.Writes * (plan.Reads.Contains(other) && written.Contains(other) ? 2 : 1))))];
    }

    public void Add((PoolDisk Disk, double Accesses)[] accesses, double factor = 1)
    {
        foreach (var (disk, count) in accesses)
        {
            _loads[disk] = this[disk] + (factor * count / disk.Iops);
        }
    }

    private static Plan WritePlan(Layout layout, int cell) =>
        layout.PlanWrite(CellSet.Of(cell), layout.RedundancyOf(CellSet.Of(cell)), CellSet.None)!;
}
