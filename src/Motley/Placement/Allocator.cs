using Motley.Directories;
using Motley.Membership;
using Motley.Models;

namespace Motley.Placement;

/// <summary>Finds places for extents: in the volume's groups that have room, and then in new groups.</summary>
internal sealed class Allocator(PoolDirectory directory)
{
    /// <summary>The extents that a new volume could have now, all on disks in service.</summary>
    public long AvailableExtents(Scheme scheme) =>
        Capacity.Of(scheme, [.. directory.DisksInService.Select(directory.FreeSlabs)]).DataSlabs * directory.Geometry.ExtentsPerSlab;

    /// <summary>The extents that a volume could gain now.</summary>
    public long AvailableExtents(VolumeEntry volume) =>
        AvailableExtents(volume.Scheme) + UsableGroups(volume).Sum(group => (long)group.Shape.Extents - group.UsedSlots.SetCount);

    /// <summary>Maps a range of extents, which must be available.</summary>
    public void Reserve(VolumeEntry volume, int firstExtent, int endExtent)
    {
        using var groups = UsableGroups(volume).ToList().Concat(NewGroups(volume, [.. directory.DisksInService])).GetEnumerator();
        while (firstExtent < endExtent && groups.MoveNext())
        {
            firstExtent = Fill(groups.Current, firstExtent, endExtent);
        }

        Runtime.Invariant.Holds(firstExtent >= endExtent, (firstExtent, endExtent));
    }

    /// <summary>Maps one extent of a thin volume, if there is room.</summary>
    public bool TryMap(VolumeEntry volume, int extent)
    {
        // A thin volume must stay writable while disks are missing, even if its new groups then start out without them.
        var away = directory.Disks.Where(disk => !disk.InService).OrderByDescending(directory.FreeSlabs);
        var group = UsableGroups(volume).FirstOrDefault()
            ?? NewGroups(volume, [.. directory.DisksInService]).FirstOrDefault()
            ?? NewGroups(volume, [.. directory.DisksInService, .. away.Take(volume.Scheme.FailuresTolerated)]).FirstOrDefault();
        return group is not null && Fill(group, extent, extent + 1) > extent;
    }

    private static IEnumerable<Group> UsableGroups(VolumeEntry volume) => volume.GroupsWithRoom.Where(group => group.IsWritable);

    /// <summary>Makes each group only when it is asked for. The caller must put an extent in it.</summary>
    private IEnumerable<Group> NewGroups(VolumeEntry volume, Member[] disks)
    {
        var lastSlabs = new int[disks.Length];
        var free = Array.ConvertAll(disks, directory.FreeSlabs);
        foreach (var members in BestFit.Groups(volume.Scheme, free, Array.ConvertAll(disks, disk => disk.Geometry.SlabCount)))
        {
            var id = directory.TakeId();
            var slabs = Array.ConvertAll(
                members, at => (disks[at].Index, lastSlabs[at] = directory.NextFreeSlab(disks[at], lastSlabs[at])));
            directory.Apply(new Change.AddGroup(id, volume.Id, volume.Scheme.LayoutOf(members.Length), slabs));
            yield return directory.Groups[id];
        }
    }

    /// <summary>Puts extents in the group's free slots, and returns the first one that did not fit.</summary>
    private int Fill(Group group, int extent, int endExtent)
    {
        while (extent < endExtent && group.UsedSlots.Next(false, 0) is var slot && slot < group.Shape.Extents)
        {
            var count = Math.Min(endExtent - extent, group.UsedSlots.Next(true, slot) - slot);
            directory.Apply(new Change.MapExtents(group.Id, extent, slot, count));
            extent += count;
        }

        return extent;
    }
}
