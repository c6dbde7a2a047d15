using Motley.Membership;
using Motley.Metadata;

namespace Motley.Placement;

/// <summary>
/// Deals extents of unlike heat to the members of an unstriped group, as Han's algorithms 1 and 3 do. Each slab is given a bandwidth to
/// aim at: its share of what its disk has left, and less if that disk is busier than the others. Best fit then sends the hot extents to
/// the slabs with much of it, and the cold ones to the rest.
/// </summary>
internal sealed class SlotChooser
{
    private readonly Queue<int>[] _slots;
    private readonly Packing _packing;

    public SlotChooser(PoolMetadata metadata, Group group, DiskLoads loads)
    {
        Group = group;
        var free = Enumerable.Range(0, group.Shape.Extents).Where(slot => !group.UsedSlots[slot]).ToLookup(slot =>
            group.Shape.Locate(group.Shape.StartOf(slot)) is var (row, cell) ? group.Shape.MemberOf(row, cell) : 0);
        var mean = group.Slabs.Average(slab => loads[slab.Disk]);
        _slots = [.. Enumerable.Range(0, group.Slabs.Count).Select(member => new Queue<int>(free[member]))];
        _packing = new Packing(
            metadata.Placement.Strategy,
            [.. group.Slabs.Select(slab => Aim(slab.Disk))],
            [.. _slots.Select(slots => Math.Max(1.0, slots.Count))],
            new Random((int)group.Id));

        double Aim(PoolDisk disk) => Math.Max(0.01, 1 - loads[disk]) * disk.Iops / (metadata.FreeSlabs(disk) + 1)
            * Math.Pow(loads[disk] > mean ? 0.9 : 1.1, 200 * Math.Min(0.25, Math.Abs(loads[disk] - mean)));
    }

    public Group Group { get; }

    /// <summary>Returns null if the slots that were free are all taken.</summary>
    public int? Take(Demand demand)
    {
        int[] members = [.. Enumerable.Range(0, _slots.Length).Where(member => _slots[member].Count > 0)];
        if (members.Length == 0)
        {
            return null;
        }

        var accesses = DiskLoads.AccessesOf(Group.Layout, demand);
        var member = _packing.Choose(members, accesses, size: 1);
        _packing.Add(member, accesses, size: 1);
        return _slots[member].Dequeue();
    }
}
