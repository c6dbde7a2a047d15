using Motley.Jobs.Copying;
using Motley.Membership;
using Motley.Metadata;

namespace Motley.Jobs.Reshaping;

/// <summary>
/// Chooses the slabs to move so that disks lose their surplus: always from the disk with most to the one with least. Each disk gives up
/// its groups in a scattered order, so a new disk gets a slice of every volume and every neighbour: the diagonal segments of Gonzalez and
/// Cortes's AdaptiveX. With enough new disks all the members of a group may go, which is their horizontal segment, at the same cost.
/// </summary>
internal sealed class RebalancePlanner
{
    private readonly Dictionary<PoolDisk, double> _surplus;
    private readonly Dictionary<PoolDisk, int> _room;
    private readonly Dictionary<PoolDisk, Group[]> _groupsOn;
    private readonly Dictionary<(PoolDisk From, PoolDisk To), int> _tried = [];
    private readonly OrderedDictionary<Group, GroupTask> _tasks = [];

    public RebalancePlanner(PoolMetadata metadata, List<Group> groups, Dictionary<PoolDisk, double> surplus)
    {
        (_surplus, _room) = (new(surplus), surplus.Keys.ToDictionary(disk => disk, metadata.SlabsAboveReserve));
        var slabs = groups.SelectMany(group => group.Slabs.Select(slab => (slab.Disk, Group: group)))
            .ToLookup(slab => slab.Disk, slab => slab.Group);
        _groupsOn =
            surplus.Keys.ToDictionary(
                disk => disk, disk => slabs[disk].OrderBy(group => group.ShuffleKey * ((2 * disk.Index) + 1)).ToArray());
        groups.FindAll(group => group.IsCrowded).ForEach(Part);
        for (List<PoolDisk> takers = [.. surplus.Keys]; takers.MinBy(disk => _surplus[disk]) is { } taker;)
        {
            var givers = _surplus.Where(giver => giver.Value - _surplus[taker] > 1.001).OrderByDescending(giver => giver.Value);
            if (_room[taker] <= 0 || !givers.Any(giver => TryMove(giver.Key, taker)))
            {
                takers.Remove(taker);
            }
        }
    }

    /// <summary>What can be done now, the most useful first. Once it is, a new plan may find more.</summary>
    public List<GroupTask> Tasks => [.. _tasks.Values];

    private IEnumerable<PoolDisk> DisksOf(Group group) =>
        group.Slabs.Select((slab, member) => _tasks.GetValueOrDefault(group)?.DiskOf(member) ?? slab.Disk);

    private bool MayTake(PoolDisk disk, Group group, int member) => group.MemberOn(disk) is null
        && !DisksOf(group)
            .Where((other, at) => other == disk || (at != member && other.Domain == disk.Domain && group.Layout.Tolerance > 0)).Any();

    /// <summary>Gives each member of a crowded group a domain of its own, as far as there is room.</summary>
    private void Part(Group group)
    {
        foreach (var member in Enumerable.Range(0, group.Slabs.Count).OrderByDescending(member => _surplus[group.Slabs[member].Disk]))
        {
            if (DisksOf(group).Count(disk => disk.Domain == group.Slabs[member].Disk.Domain) > 1
                && _room.Keys.Where(disk => _room[disk] > 0 && MayTake(disk, group, member)).MinBy(disk => _surplus[disk]) is { } taker)
            {
                Move(group, member, taker);
            }
        }
    }

    private bool TryMove(PoolDisk giver, PoolDisk taker)
    {
        for (var at = _tried.GetValueOrDefault((giver, taker)); at < _groupsOn[giver].Length;)
        {
            var group = _groupsOn[giver][at];
            var member = group.MemberOn(giver)!.Value;
            _tried[(giver, taker)] = ++at;
            if (_tasks.GetValueOrDefault(group)?.Destinations.ContainsKey(member) != true && MayTake(taker, group, member))
            {
                Move(group, member, taker);
                return true;
            }
        }

        return false;
    }

    private void Move(Group group, int member, PoolDisk taker)
    {
        var task = _tasks.GetValueOrDefault(group) ?? (_tasks[group] = new GroupTask(group));
        task.Destinations[member] = taker;
        task.Sources = task.Targets;
        _surplus[group.Slabs[member].Disk]--;
        _surplus[taker]++;
        _room[taker]--;
    }
}
