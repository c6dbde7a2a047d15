using Motley.Directories;
using Motley.Membership;
using Motley.Placement;

namespace Motley.Moving;

/// <summary>
/// What it takes to give every group its full protection again. It is worked out from the directory alone, and changes nothing.
/// <para>
/// A stale member is mended where it is. A slab that must leave its disk goes to that disk's successor, or else to the disk outside its
/// group that has least to do. If none has room, another slab makes way. If that fails too, the group's extents go to narrower groups,
/// but only if all of the volume's then fit. Where room is all that is lacking, sparse groups are compacted before a repair stops short,
/// or makes groups narrower than their scheme has them.
/// </para>
/// </summary>
internal sealed class RepairPlan
{
    private readonly Situation _situation;
    private readonly List<Group> _groups;
    private readonly Dictionary<Member, int> _room;
    private readonly Dictionary<Member, int> _promised = [];
    private readonly Dictionary<Member, int> _load = [];
    private readonly Dictionary<Group, Errand> _errands = [];
    private readonly Dictionary<(Member From, Member To), Queue<Group>> _movable = [];
    private readonly List<(Group Group, Member Disk)> _homeless = [];

    public RepairPlan(Situation situation)
    {
        (_situation, _room) = (situation, new(situation.Room));
        _groups = [.. situation.Directory.Groups.Values.Where(group => !situation.Skipped.Contains(group)).OrderBy(group => group.Id)];
        var needy = _groups.Where(group => !Leaving(group).IsEmpty || !Laggards(group).IsEmpty).OrderBy(group => group.Margin).ToList();
        foreach (var (old, successor) in situation.Successors)
        {
            _promised[successor] = needy.Count(group => group.MemberOn(old) is { } member && Leaving(group).Contains(member));
        }

        needy.ForEach(group => AddLoad(group, Readable(group), 1));
        needy.ForEach(Place);
        foreach (var errand in _errands.Values.Where(errand => !errand.Targets.IsEmpty))
        {
            ChooseSources(errand);
            Errands.Add(errand);
        }

        var volumes = _homeless.Select(slab => slab.Group).Distinct().GroupBy(group => group.Volume);
        Narrowings = [.. volumes.Where(groups => situation.MayNarrow && CanNarrow(groups)).SelectMany(groups => groups)];
        Stuck = [.. _homeless.Where(slab => !Narrowings.Contains(slab.Group))];
        SlabsShortOfRoom = Narrowings.Count > 0 ? Narrowings.GroupBy(group => group.Volume.Scheme).Sum(CountMakeshifts)
            : Stuck.CountBy(slab => slab.Group.Volume.Scheme).Where(slabs => HasDomainsFor(slabs.Key.Narrowed)).Sum(slabs => slabs.Value);

        int CountMakeshifts(IGrouping<Scheme, Group> groups) =>
            groups.Key.Narrowed.MinWidth < groups.Key.MinWidth && HasDomainsFor(groups.Key) ? groups.Count() : 0;
    }

    /// <summary>What can be done now, least protected groups first. Once it is, a new plan may find more.</summary>
    public List<Errand> Errands { get; } = [];

    /// <summary>The groups to empty when there are no more errands.</summary>
    public HashSet<Group> Narrowings { get; }

    /// <summary>The slabs that have nowhere to go.</summary>
    public List<(Group Group, Member Disk)> Stuck { get; }

    /// <summary>How many slabs it is worth compacting for, when there are no more errands.</summary>
    public int SlabsShortOfRoom { get; }

    private static MemberSet Readable(Group group) => group.MembersWhere(disk => disk.InService) - group.StaleMembers;

    /// <summary>A group past its tolerance stays on its disks, so that it is whole again if they return.</summary>
    private MemberSet Leaving(Group group) => group.MembersWhere(_situation.MustEmpty) is { IsEmpty: false } members && group.IsWritable
        ? members
        : MemberSet.None;

    private bool HasDomainsFor(Scheme scheme) => new Site(_situation.Directory, scheme, _room.Keys, _ => 0).Domains >= scheme.MinWidth;

    private MemberSet Laggards(Group group) =>
        group.StaleMembers.IsEmpty ? default : group.StaleMembers - group.AbsentMembers - Leaving(group);

    private void AddLoad(Group group, MemberSet members, int slabs)
    {
        foreach (var member in members)
        {
            _load[group.Slabs[member].Disk] = _load.GetValueOrDefault(group.Slabs[member].Disk) + slabs;
        }
    }

    private Errand ErrandOf(Group group) =>
        _errands.GetValueOrDefault(group) ?? (_errands[group] = new(group) { Laggards = Laggards(group) });

    private bool IsOutside(Member disk, Group group) =>
        group.MemberOn(disk) is null && _errands.GetValueOrDefault(group)?.Destinations.ContainsValue(disk) != true;

    /// <summary>Whether a member may go to a disk. It may not crowd a failure domain that it is not in already.</summary>
    private bool MayTake(Member disk, Group group, int member)
    {
        var errand = _errands.GetValueOrDefault(group);
        return IsOutside(disk, group) && (disk.Record.Domain is "" || group.Layout.Tolerance == 0
            || (errand?.DiskOf(member) ?? group.Slabs[member].Disk).Domain == disk.Domain
            || !group.Slabs.Where((slab, other) => other != member && (errand?.DiskOf(other) ?? slab.Disk).Domain == disk.Domain).Any());
    }

    private int SpareRoom(Member disk) => _room[disk] - _promised.GetValueOrDefault(disk);

    private void Place(Group group)
    {
        var errand = ErrandOf(group);
        foreach (var member in Leaving(group).ToArray().OrderBy(member => !_situation.Successors.ContainsKey(group.Slabs[member].Disk)))
        {
            var old = group.Slabs[member].Disk;
            var successor = _situation.Successors.GetValueOrDefault(old);
            if (successor is not null)
            {
                _promised[successor]--;
            }

            var outside = _room.Keys.Where(disk => MayTake(disk, group, member)).ToList();
            var chosen = outside.Find(disk => disk == successor && _room[disk] > 0)
                ?? outside.Where(disk => SpareRoom(disk) > 0).MinBy(disk => (_load.GetValueOrDefault(disk), -_room[disk]));
            if (chosen is not null)
            {
                Send(errand, member, chosen);
            }
            else if (!outside.Exists(disk => TryMakeWay(disk, errand, member)))
            {
                _homeless.Add((group, old));
            }
        }
    }

    private void Send(Errand errand, int member, Member disk)
    {
        errand.Destinations[member] = disk;
        (_room[disk], _load[disk]) = (_room[disk] - 1, _load.GetValueOrDefault(disk) + 1);
    }

    /// <summary>
    /// Finds a slab that is on a full disk, or is planned for it, and that could be on one of the errand's own disks instead.
    /// </summary>
    private bool TryMakeWay(Member full, Errand errand, int member)
    {
        foreach (var roomy in _room.Keys.Where(disk => disk != full && SpareRoom(disk) > 0).ToList())
        {
            if (!_movable.TryGetValue((full, roomy), out var groups))
            {
                _movable[(full, roomy)] = groups = new(_groups.Where(group => group.MemberOn(roomy) is null && group.IsWritable));
            }

            while (groups.TryDequeue(out var other))
            {
                if (!IsOutside(full, other) && IsOutside(roomy, other) && TrySwap(other, full, roomy, errand, member))
                {
                    return true;
                }
            }
        }

        return false;
    }

    private bool TrySwap(Group other, Member full, Member roomy, Errand errand, int member)
    {
        var isStored = other.MemberOn(full) is not null;
        var displaced = other.MemberOn(full) ?? _errands[other].Destinations.First(move => move.Value == full).Key;
        if (!MayTake(roomy, other, displaced) || (isStored && ErrandOf(other).Targets.Contains(displaced)))
        {
            return false;
        }

        // A stored slab is free only when this has been done, so the errand's own turn then comes with the next plan.
        Send(ErrandOf(other), displaced, roomy);
        if (!isStored)
        {
            errand.Destinations[member] = full;
        }

        return true;
    }

    /// <summary>A slab that can be read is copied. Otherwise the busiest of the members that the code can do without are spared.</summary>
    private void ChooseSources(Errand errand)
    {
        var (group, readable) = (errand.Group, Readable(errand.Group));
        var copied = errand.Targets - group.LaggingMembers - group.MembersWhere(disk => disk.IsSlow);
        errand.Sources = copied == errand.Targets ? copied : MemberSet.Of(readable.ToArray()
            .OrderBy(
                member => (!copied.Contains(member), group.Slabs[member].Disk.IsSlow, _load.GetValueOrDefault(group.Slabs[member].Disk)))
            .Take(group.Margin < 0 ? 0 : group.Layout.SourcesNeeded));
        AddLoad(group, readable - errand.Sources, -1);
    }

    /// <summary>Goes through the motions of <see cref="Allocator.TryStage"/>, and keeps their effect on the room if all fits.</summary>
    private bool CanNarrow(IGrouping<VolumeEntry, Group> groups)
    {
        var (volume, directory, room) = (groups.Key, _situation.Directory, new Dictionary<Member, int>(_room));
        var slots = volume.GroupsWithRoom.Where(group => Leaving(group).IsEmpty && Allocator.IsSound(group))
            .Sum(group => (long)group.Shape.Extents - group.UsedSlots.SetCount);
        foreach (var group in groups)
        {
            _room.Keys.Where(disk => !IsOutside(disk, group)).ToList().ForEach(disk => room[disk]++);
            for (slots -= group.UsedSlots.SetCount; slots < 0;)
            {
                if (new Site(directory, volume.Scheme.Narrowed, room.Keys, disk => room[disk]).Groups().FirstOrDefault()
                    is not ({ } layout, var members))
                {
                    return false;
                }

                Array.ForEach(members, disk => room[disk]--);
                slots += directory.ShapeOf(layout).Extents;
            }
        }

        room.ToList().ForEach(disk => _room[disk.Key] = disk.Value);
        return true;
    }
}
