using Motley.Directories;
using Motley.Membership;

namespace Motley.Moving;

/// <summary>
/// Chooses the slabs to move so that disks lose their surplus: always from the disk with most to the one with least. Each disk gives up
/// its groups in a scattered order, so a new disk gets a slice of every volume and every neighbour: the diagonal segments of Gonzalez and
/// Cortes's AdaptiveX. With enough new disks all the members of a group may go, which is their horizontal segment, at the same cost.
/// </summary>
internal sealed class Leveller
{
    private readonly Dictionary<Member, double> _surplus;
    private readonly Dictionary<Member, int> _room;
    private readonly Dictionary<Member, Group[]> _groupsOn;
    private readonly Dictionary<(Member From, Member To), int> _tried = [];
    private readonly OrderedDictionary<Group, Errand> _errands = [];

    public Leveller(PoolDirectory directory, List<Group> groups, Dictionary<Member, double> surplus)
    {
        (_surplus, _room) = (new(surplus), surplus.Keys.ToDictionary(disk => disk, directory.SlabsAboveReserve));
        var slabs = groups.SelectMany(group => group.Slabs.Select(slab => (slab.Disk, Group: group)))
            .ToLookup(slab => slab.Disk, slab => slab.Group);
        _groupsOn =
            surplus.Keys.ToDictionary(disk => disk, disk => slabs[disk].OrderBy(group => group.Lot * ((2 * disk.Index) + 1)).ToArray());
        groups.FindAll(group => group.IsCrowded).ForEach(Part);
        for (List<Member> takers = [.. surplus.Keys]; takers.MinBy(disk => _surplus[disk]) is { } taker;)
        {
            var givers = _surplus.Where(giver => giver.Value - _surplus[taker] > 1.001).OrderByDescending(giver => giver.Value);
            if (_room[taker] <= 0 || !givers.Any(giver => TryMove(giver.Key, taker)))
            {
                takers.Remove(taker);
            }
        }
    }

    /// <summary>What can be done now, the most useful first. Once it is, a new plan may find more.</summary>
    public List<Errand> Errands => [.. _errands.Values];

    private IEnumerable<Member> DisksOf(Group group) =>
        group.Slabs.Select((slab, member) => _errands.GetValueOrDefault(group)?.DiskOf(member) ?? slab.Disk);

    private bool MayTake(Member disk, Group group, int member) => group.MemberOn(disk) is null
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

    private bool TryMove(Member giver, Member taker)
    {
        for (var at = _tried.GetValueOrDefault((giver, taker)); at < _groupsOn[giver].Length;)
        {
            var group = _groupsOn[giver][at];
            var member = group.MemberOn(giver)!.Value;
            _tried[(giver, taker)] = ++at;
            if (_errands.GetValueOrDefault(group)?.Destinations.ContainsKey(member) != true && MayTake(taker, group, member))
            {
                Move(group, member, taker);
                return true;
            }
        }

        return false;
    }

    private void Move(Group group, int member, Member taker)
    {
        var errand = _errands.GetValueOrDefault(group) ?? (_errands[group] = new Errand(group));
        errand.Destinations[member] = taker;
        errand.Sources = errand.Targets;
        _surplus[group.Slabs[member].Disk]--;
        _surplus[taker]++;
        _room[taker]--;
    }
}
