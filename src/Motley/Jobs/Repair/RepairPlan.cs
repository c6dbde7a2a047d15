using Motley.Jobs.Copying;
using Motley.Membership;
using Motley.Metadata;
using Motley.Placement;

namespace Motley.Jobs.Repair;

/// <summary>
/// What it takes to give every group its full protection again. It is worked out from the metadata alone, and changes nothing.
/// <para>
/// A stale member is mended where it is. A slab that must leave its disk goes to that disk's successor, or else to the disk outside its
/// group that has least to do. If none has room, another slab makes way. If that fails too, the group's extents go to narrower groups,
/// but only if all of the volume's then fit. Where room is all that is lacking, sparse groups are compacted before a repair stops short,
/// or makes groups narrower than their scheme has them.
/// </para>
/// </summary>
internal sealed class RepairPlan
{
    private readonly RepairInput _input;
    private readonly List<Group> _groups;
    private readonly Dictionary<PoolDisk, int> _room;
    private readonly Dictionary<PoolDisk, int> _promised = [];
    private readonly Dictionary<PoolDisk, int> _load = [];
    private readonly Dictionary<Group, GroupTask> _tasks = [];
    private readonly Dictionary<(PoolDisk From, PoolDisk To), Queue<Group>> _movable = [];
    private readonly List<(Group Group, PoolDisk Disk)> _unplaced = [];

    public RepairPlan(RepairInput input)
    {
        (_input, _room) = (input, new(input.Room));
        _groups = [.. input.Metadata.Groups.Values.Where(group => !input.Skipped.Contains(group)).OrderBy(group => group.Id)];
        var needy = _groups.Where(group => !Leaving(group).IsEmpty || !StaleMembers(group).IsEmpty).OrderBy(group => group.Margin).ToList();
        foreach (var (old, successor) in input.Successors)
        {
            _promised[successor] = needy.Count(group => group.MemberOn(old) is { } member && Leaving(group).Contains(member));
        }

        needy.ForEach(group => AddLoad(group, Readable(group), 1));
        needy.ForEach(Place);
        foreach (var task in _tasks.Values.Where(task => !task.Targets.IsEmpty))
        {
            ChooseSources(task);
            Tasks.Add(task);
        }

        var volumes = _unplaced.Select(slab => slab.Group).Distinct().GroupBy(group => group.Volume);
        Narrowings = [.. volumes.Where(groups => input.MayNarrow && CanNarrow(groups)).SelectMany(groups => groups)];
        Stuck = [.. _unplaced.Where(slab => !Narrowings.Contains(slab.Group))];
        SlabsShortOfRoom = Narrowings.Count > 0 ? Narrowings.GroupBy(group => group.Volume.Scheme).Sum(CountMakeshifts)
            : Stuck.CountBy(slab => slab.Group.Volume.Scheme).Where(slabs => HasDomainsFor(slabs.Key.Narrowed)).Sum(slabs => slabs.Value);

        int CountMakeshifts(IGrouping<Scheme, Group> groups) =>
            groups.Key.Narrowed.MinWidth < groups.Key.MinWidth && HasDomainsFor(groups.Key) ? groups.Count() : 0;
    }

    /// <summary>What can be done now, least protected groups first. Once it is, a new plan may find more.</summary>
    public List<GroupTask> Tasks { get; } = [];

    /// <summary>The groups to empty when there are no more tasks.</summary>
    public HashSet<Group> Narrowings { get; }

    /// <summary>The slabs that have nowhere to go.</summary>
    public List<(Group Group, PoolDisk Disk)> Stuck { get; }

    /// <summary>How many slabs it is worth compacting for, when there are no more tasks.</summary>
    public int SlabsShortOfRoom { get; }

    /// <summary>What to compact next, if there are no more tasks.</summary>
    public List<Merge> MergesOf(Compaction compaction, Func<PoolDisk, bool> mustEmpty) =>
        Tasks is [] && SlabsShortOfRoom > 0 ? compaction.PlanRound(SlabsShortOfRoom, mustEmpty) : [];

    private static MemberSet Readable(Group group) => group.MembersWhere(disk => disk.InService) - group.StaleMembers;

    /// <summary>A group past its tolerance stays on its disks, so that it is whole again if they return.</summary>
    private MemberSet Leaving(Group group) => group.MembersWhere(_input.MustEmpty) is { IsEmpty: false } members && group.IsWritable
        ? members
        : MemberSet.None;

    private bool HasDomainsFor(Scheme scheme) => new FreeSpaceView(_input.Metadata, scheme, _room.Keys, _ => 0).Domains >= scheme.MinWidth;

    private MemberSet StaleMembers(Group group) =>
        group.StaleMembers.IsEmpty ? default : group.StaleMembers - group.AbsentMembers - Leaving(group);

    private void AddLoad(Group group, MemberSet members, int slabs)
    {
        foreach (var member in members)
        {
            _load[group.Slabs[member].Disk] = _load.GetValueOrDefault(group.Slabs[member].Disk) + slabs;
        }
    }

    private GroupTask TaskOf(Group group) =>
        _tasks.GetValueOrDefault(group) ?? (_tasks[group] = new(group) { StaleMembers = StaleMembers(group) });

    private bool IsOutside(PoolDisk disk, Group group) =>
        group.MemberOn(disk) is null && _tasks.GetValueOrDefault(group)?.Destinations.ContainsValue(disk) != true;

    /// <summary>Whether a member may go to a disk. It may not crowd a failure domain that it is not in already.</summary>
    private bool MayTake(PoolDisk disk, Group group, int member)
    {
        var task = _tasks.GetValueOrDefault(group);
        return IsOutside(disk, group) && (disk.Record.Domain is "" || group.Layout.Tolerance == 0
            || (task?.DiskOf(member) ?? group.Slabs[member].Disk).Domain == disk.Domain
            || !group.Slabs.Where((slab, other) => other != member && (task?.DiskOf(other) ?? slab.Disk).Domain == disk.Domain).Any());
    }

    private int SpareRoom(PoolDisk disk) => _room[disk] - _promised.GetValueOrDefault(disk);

    private void Place(Group group)
    {
        var task = TaskOf(group);
        foreach (var member in Leaving(group).ToArray().OrderBy(member => !_input.Successors.ContainsKey(group.Slabs[member].Disk)))
        {
            var old = group.Slabs[member].Disk;
            var successor = _input.Successors.GetValueOrDefault(old);
            if (successor is not null)
            {
                _promised[successor]--;
            }

            var outside = _room.Keys.Where(disk => MayTake(disk, group, member)).ToList();
            var chosen = outside.Find(disk => disk == successor && _room[disk] > 0)
                ?? outside.Where(disk => SpareRoom(disk) > 0).MinBy(disk => (_load.GetValueOrDefault(disk), -_room[disk]));
            if (chosen is not null)
            {
                Send(task, member, chosen);
            }
            else if (!outside.Exists(disk => TryMakeWay(disk, task, member)))
            {
                _unplaced.Add((group, old));
            }
        }
    }

    private void Send(GroupTask task, int member, PoolDisk disk)
    {
        task.Destinations[member] = disk;
        (_room[disk], _load[disk]) = (_room[disk] - 1, _load.GetValueOrDefault(disk) + 1);
    }

    /// <summary>
    /// Finds a slab that is on a full disk, or is planned for it, and that could be on one of the task's own disks instead.
    /// </summary>
    private bool TryMakeWay(PoolDisk full, GroupTask task, int member)
    {
        foreach (var roomy in _room.Keys.Where(disk => disk != full && SpareRoom(disk) > 0).ToList())
        {
            if (!_movable.TryGetValue((full, roomy), out var groups))
            {
                _movable[(full, roomy)] = groups = new(_groups.Where(group => group.MemberOn(roomy) is null && group.IsWritable));
            }

            while (groups.TryDequeue(out var other))
            {
                if (!IsOutside(full, other) && IsOutside(roomy, other) && TrySwap(other, full, roomy, task, member))
                {
                    return true;
                }
            }
        }

        return false;
    }

    private bool TrySwap(Group other, PoolDisk full, PoolDisk roomy, GroupTask task, int member)
    {
        var isStored = other.MemberOn(full) is not null;
        var displaced = other.MemberOn(full) ?? _tasks[other].Destinations.First(move => move.Value == full).Key;
        if (!MayTake(roomy, other, displaced) || (isStored && TaskOf(other).Targets.Contains(displaced)))
        {
            return false;
        }

        // A stored slab is free only when this has been done, so the task's own turn then comes with the next plan.
        Send(TaskOf(other), displaced, roomy);
        if (!isStored)
        {
            task.Destinations[member] = full;
        }

        return true;
    }

    /// <summary>A slab that can be read is copied. Otherwise the busiest of the members that the code can do without are spared.</summary>
    private void ChooseSources(GroupTask task)
    {
        var (group, readable) = (task.Group, Readable(task.Group));
        var copied = task.Targets - group.LaggingMembers - group.MembersWhere(disk => disk.IsSlow);
        task.Sources = copied == task.Targets ? copied : MemberSet.Of(readable.ToArray()
            .OrderBy(
                member => (!copied.Contains(member), group.Slabs[member].Disk.IsSlow, _load.GetValueOrDefault(group.Slabs[member].Disk)))
            .Take(group.Margin < 0 ? 0 : group.Layout.SourcesNeeded));
        AddLoad(group, readable - task.Sources, -1);
    }

    /// <summary>Goes through the motions of <see cref="Allocator.TryStage"/>, and keeps their effect on the room if all fits.</summary>
    private bool CanNarrow(IGrouping<VolumeEntry, Group> groups)
    {
        var (volume, metadata, room) = (groups.Key, _input.Metadata, new Dictionary<PoolDisk, int>(_room));
        var slots = volume.GroupsWithRoom.Where(group => Leaving(group).IsEmpty && Allocator.IsSound(group))
            .Sum(group => (long)group.Shape.Extents - group.UsedSlots.SetCount);
        foreach (var group in groups)
        {
            _room.Keys.Where(disk => !IsOutside(disk, group)).ToList().ForEach(disk => room[disk]++);
            for (slots -= group.UsedSlots.SetCount; slots < 0;)
            {
                if (new FreeSpaceView(metadata, volume.Scheme.Narrowed, room.Keys, disk => room[disk]).Groups().FirstOrDefault()
                    is not ({ } layout, var disks))
                {
                    return false;
                }

                Array.ForEach(disks, disk => room[disk]--);
                slots += metadata.ShapeOf(layout).Extents;
            }
        }

        room.ToList().ForEach(disk => _room[disk.Key] = disk.Value);
        return true;
    }
}
