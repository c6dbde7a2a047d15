using Motley.Layouts;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Placement;

/// <summary>Finds places for extents: in the volume's groups that have room, and then in new groups.</summary>
internal sealed class Allocator(PoolMetadata metadata)
{
    private readonly Dictionary<VolumeEntry, SlotChooser> _choosers = [];

    /// <summary>The extents that a new volume could have now, all on disks in service.</summary>
    public long AvailableExtents(Scheme scheme) => FreeSpaceFor(scheme).Extents;

    public FreeSpaceView FreeSpaceFor(Scheme scheme) => new(metadata, scheme, metadata.DisksForData, metadata.FreeSlabs);

    /// <summary>The extents that a volume could gain now.</summary>
    public long AvailableExtents(VolumeEntry volume) =>
        AvailableExtents(volume.Scheme) + UsableGroups(volume).Sum(group => (long)group.Shape.Extents - group.UsedSlots.SetCount);

    /// <summary>Maps a range of extents, which must be available.</summary>
    public void Reserve(VolumeEntry volume, int firstExtent, int endExtent)
    {
        using var groups = UsableGroups(volume).ToList()
            .Concat(GroupsForLoad(volume, () => endExtent - firstExtent)).Concat(NewGroups(volume, volume.Scheme, [])).GetEnumerator();
        while (firstExtent < endExtent && groups.MoveNext())
        {
            firstExtent = Fill(groups.Current, firstExtent, endExtent);
        }

        Invariant.Holds(firstExtent >= endExtent, (firstExtent, endExtent));
    }

    /// <summary>Maps one extent of a thin volume, if there is room.</summary>
    public bool TryMap(VolumeEntry volume, int extent)
    {
        // A thin volume must stay writable while disks are missing: in narrower groups, or else in groups that start without them.
        var scheme = FreeSpaceFor(volume.Scheme).Domains < volume.Scheme.MinWidth ? volume.Scheme.Narrowed : volume.Scheme;
        var away = metadata.Disks.Where(disk => !disk.InService && !disk.Record.IsLeaving).OrderByDescending(metadata.FreeSlabs);
        var group = UsableGroups(volume).FirstOrDefault()
            ?? GroupsForLoad(volume, () => Math.Min(AvailableExtents(volume.Scheme), volume.UnmappedExtents)).FirstOrDefault()
            ?? NewGroups(volume, scheme, []).FirstOrDefault()
            ?? NewGroups(volume, volume.Scheme, away.Take(scheme.FailuresTolerated)).FirstOrDefault()
            ?? volume.Groups.FirstOrDefault(group => group is { IsCompacting: true, IsWritable: true });
        return group is not null && Fill(group, extent, extent + 1) > extent;
    }

    /// <summary>Maps one extent of an unstriped volume, on the member of its newest group that best bears it.</summary>
    public bool TryMap(VolumeEntry volume, int extent, Demand demand, DiskLoads loads)
    {
        var slot = _choosers.GetValueOrDefault(volume)?.Take(demand);
        if (slot is null && NewGroups(volume, volume.Scheme, []).FirstOrDefault() is { } group)
        {
            slot = (_choosers[volume] = new SlotChooser(metadata, group, loads)).Take(demand);
        }

        if (slot is not null)
        {
            metadata.Apply(new Change.MapExtents(_choosers[volume].Group.Id, extent, slot.Value, 1));
        }

        return slot is not null;
    }

    /// <summary>Maps extents that will stand in for others, in sound groups.</summary>
    public bool TryStage(VolumeEntry volume, int extent, int endExtent, PlacementConstraint constraint)
    {
        while (extent < endExtent && (GroupsAt(constraint, volume).FirstOrDefault() ?? NewGroup()) is { } group)
        {
            extent = Fill(group, extent, endExtent);
        }

        return extent >= endExtent;

        Group? NewGroup() => constraint.Scheme is null ? null : NewGroups(volume, constraint.Scheme, [], constraint.Room).FirstOrDefault();
    }

    /// <summary>
    /// Maps as many as it can of some extents that will stand in for others for a short while. If the volume's groups have no room, it
    /// gets staging groups.
    /// </summary>
    public void StageBriefly(VolumeEntry volume, int extent, int endExtent)
    {
        foreach (var group in WritableGroups(volume).Where(IsSound).ToList())
        {
            extent = Fill(group, extent, endExtent);
        }

        using var stagingGroups = StagingGroups(volume).GetEnumerator();
        while (extent < endExtent && stagingGroups.MoveNext())
        {
            metadata.Apply(new Change.SetStaging(stagingGroups.Current.Id, IsStaging: true));
            extent = Fill(stagingGroups.Current, extent, endExtent);
        }
    }

    /// <summary>Whether all of a group's extents could go elsewhere. A part would take slabs, and free none.</summary>
    public bool HasRoomFor(Group group, PlacementConstraint constraint)
    {
        var lacking = group.UsedSlots.SetCount;
        foreach (var other in GroupsAt(constraint, group.Volume).TakeWhile(_ => lacking > 0))
        {
            lacking -= other.Shape.Extents - other.UsedSlots.SetCount;
        }

        return lacking <= 0
            || (constraint.Scheme is { } scheme
                && new FreeSpaceView(metadata, scheme, metadata.DisksForData, constraint.Room).Extents >= lacking);
    }

    /// <summary>Whether a group may receive moving extents.</summary>
    public static bool IsSound(Group group) => group.StaleMembers.IsEmpty && group.Slabs.All(slab => slab.Disk.TakesData);

    private IEnumerable<Group> GroupsAt(PlacementConstraint constraint, VolumeEntry volume) =>
        (constraint.Targets?.Where(volume.GroupsWithRoom.Contains).Where(TakesExtents) ?? UsableGroups(volume))
        .Where(constraint.IsSound).Where(constraint.Accepts);

    private IEnumerable<Group> UsableGroups(VolumeEntry volume) => WritableGroups(volume).Where(group => !group.IsStaging);

    private IEnumerable<Group> WritableGroups(VolumeEntry volume) => volume.GroupsWithRoom.Where(TakesExtents);

    private bool TakesExtents(Group group)
    {
        metadata.StepCounter.Steps++;
        return group.IsWritable && (!group.Volume.IsConverting || group.Volume.Scheme.Has(group.Layout));
    }

    /// <summary>
    /// For a volume's first, the disks give all but their last slab. Further ones may come to stay, in the place of groups that they have
    /// emptied. So they take only free slabs, must be no worse than those groups, and are not for volumes that were placed with care.
    /// </summary>
    private IEnumerable<Group> StagingGroups(VolumeEntry volume)
    {
        if (!volume.Groups.Any(group => group.IsStaging)
            && NewGroups(volume, volume.Scheme, [], disk => Math.Max(0, disk.Geometry.SlabCount - metadata.UsedSlabs(disk) - 1))
                .FirstOrDefault() is { } first)
        {
            yield return first;
        }

        if (volume is { Pattern: Pattern.Balanced, Demand.Total: 0 })
        {
            var widest = volume.Groups.Max(group => group.Layout.Width);
            foreach (var group in Make(volume, FreeSpaceFor(volume.Scheme).Groups().TakeWhile(choice => choice.Layout.Width == widest)))
            {
                yield return group;
            }
        }
    }

    private IEnumerable<Group> GroupsForLoad(VolumeEntry volume, Func<long> extents)
    {
        if (volume.Demand == default)
        {
            yield break;
        }

        foreach (var group in Make(volume, new Distributor(metadata, volume).Groups(extents())))
        {
            yield return group;
        }
    }

    private IEnumerable<Group> NewGroups(VolumeEntry volume, Scheme scheme, IEnumerable<PoolDisk> away, Func<PoolDisk, int>? room = null)
    {
        var freeSpace = new FreeSpaceView(metadata, scheme, metadata.DisksForData.Concat(away), room ?? metadata.FreeSlabs);
        foreach (var group in Make(volume, freeSpace.Groups(volume.Pattern, (int)volume.Id, volume.Groups.Count)))
        {
            yield return group;
        }
    }

    /// <summary>Makes each group only when it is asked for. The caller must put an extent in it.</summary>
    private IEnumerable<Group> Make(VolumeEntry volume, IEnumerable<(Layout Layout, PoolDisk[] Disks)> choices)
    {
        Dictionary<PoolDisk, int> lastSlabs = [], timesLast = [];
        foreach (var (layout, chosen) in choices)
        {
            var id = metadata.TakeId();
            var disks = metadata.ShapeOf(layout).Turns < layout.Width ? Rotate(chosen, timesLast) : chosen;
            var slabs = disks
                .Select(disk => (Disk: disk, Index: lastSlabs[disk] = metadata.NextFreeSlab(disk, lastSlabs.GetValueOrDefault(disk))))
                .Select(free => (free.Disk.Index, free.Index, metadata.NewSlab(free.Disk, free.Index, layout).Tracks));
            metadata.Apply(new Change.AddGroup(id, volume.Id, layout, [.. slabs]));
            yield return metadata.Groups[id];
        }
    }

    /// <summary>In a group too short for its parity to visit every member, the disks take turns at being the last.</summary>
    private static PoolDisk[] Rotate(PoolDisk[] disks, Dictionary<PoolDisk, int> timesLast)
    {
        var first = Array.IndexOf(disks, disks.MinBy(timesLast.GetValueOrDefault)) + 1;
        timesLast[disks[first - 1]] = timesLast.GetValueOrDefault(disks[first - 1]) + 1;
        return [.. disks[first..], .. disks[..first]];
    }

    /// <summary>Puts extents in the group's free slots, and returns the first one that did not fit.</summary>
    private int Fill(Group group, int extent, int endExtent)
    {
        while (extent < endExtent && group.UsedSlots.Next(false, 0) is var slot && slot < group.Shape.Extents)
        {
            var count = Math.Min(endExtent - extent, group.UsedSlots.Next(true, slot) - slot);
            metadata.Apply(new Change.MapExtents(group.Id, extent, slot, count));
            extent += count;
        }

        return extent;
    }
}
