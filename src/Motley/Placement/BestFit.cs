using Motley.Layouts;
using Motley.Metadata;
using Motley.Models;

namespace Motley.Placement;

/// <summary>
/// Chooses the disks of one group after another. First the <see cref="Capacity"/> stays reachable to the last slab. Within
/// that, a <see cref="Pattern"/> has its wish; or else disks fill at the same rate, and each two share groups equally often.
/// <para>
/// With G groups still to come, a disk with G or more free slabs is plentiful: it can be in every one of them, and loses a chance
/// whether or not it is in this one. Any other disk loses a slab only if it is chosen. The slabs within reach exceed the slabs
/// needed by some slack, and that slack bounds how many plentiful disks a group may pass over.
/// </para>
/// </summary>
/// <param name="family">The groups' layouts.</param>
/// <param name="freeSlabs">For each disk.</param>
/// <param name="totalSlabs">For each disk.</param>
internal sealed class BestFit(Family family, IReadOnlyList<int> freeSlabs, IReadOnlyList<int> totalSlabs)
{
    /// <summary>For the sake of its pairs, a disk may be this many slabs fuller than it would otherwise be.</summary>
    public const int LeewaySlabs = 3;

    /// <summary>Bounds the work of a choice.</summary>
    private const int MostCandidates = 128;

    private readonly int[] _free = [.. freeSlabs];
    private readonly int[] _total = [.. totalSlabs];

    /// <summary>How many groups two disks share by now.</summary>
    public Func<int, int, int>? Shared { get; init; }

    /// <summary>The disks that a pattern wants for each group.</summary>
    public IEnumerable<int[]> Wishes { get; init; } = [];

    /// <summary>Yields the members of each group, as ascending positions in the lists.</summary>
    public IEnumerable<int[]> Groups()
    {
        var emptiestFirst = Comparer<int>.Create((left, right) => Compare(left, right, 0) is not 0 and var order ? order : left - right);
        var order = Enumerable.Range(0, _free.Length).Where(disk => _free[disk] > 0).Order(emptiestFirst).ToList();
        var (_, groups, needed) = Capacity.Of(family, _free);
        using var wishes = Wishes.GetEnumerator();
        for (; groups > 0; groups--)
        {
            var most = family.HasEvenWidths ? (needed + groups - 1) / groups : needed - ((long)family.MinWidth * (groups - 1));
            var width = (int)Math.Min(Math.Min(family.MaxWidth, order.Count), most);
            var reachable = Capacity.Reachable(_free, groups);
            var plentiful = reachable - Capacity.Reachable(_free, groups - 1);
            var rule = new Rule(width, PlentifulSlabs: groups, MostScarce: reachable - needed + width - plentiful);
            int[] members = wishes.MoveNext() && Allows(rule, wishes.Current) ? [.. wishes.Current] : Choose(order, rule);
            foreach (var disk in members)
            {
                order.RemoveAt(order.BinarySearch(disk, emptiestFirst));
                if (--_free[disk] > 0)
                {
                    order.Insert(~order.BinarySearch(disk, emptiestFirst), disk);
                }
            }

            needed -= width;
            Array.Sort(members);
            yield return members;
        }
    }

    private bool Allows(Rule rule, int[] disks) => disks.Length == rule.Width && Array.TrueForAll(disks, disk => _free[disk] > 0)
        && disks.Count(disk => _free[disk] < rule.PlentifulSlabs) <= rule.MostScarce;

    private int[] Choose(List<int> emptiestFirst, Rule rule)
    {
        var scarce = 0;
        int[] emptiest =
            [.. emptiestFirst.Where(disk => _free[disk] >= rule.PlentifulSlabs || scarce++ < rule.MostScarce).Take(rule.Width)];
        if (Shared is null || rule.Width == emptiestFirst.Count)
        {
            return emptiest;
        }

        var nearlyAsEmpty = emptiestFirst.TakeWhile(disk => Compare(disk, emptiest[^1], LeewaySlabs) <= 0).Take(MostCandidates);
        return LeastAcquainted([.. nearlyAsEmpty.Union(emptiest)], rule);
    }

    /// <summary>Starts with the first, and keeps adding the one that has met the chosen least for its size.</summary>
    private int[] LeastAcquainted(int[] candidates, Rule rule)
    {
        var (members, meetings, scarce) = (new int[rule.Width], new double[candidates.Length], 0);
        for (var count = 0; count < members.Length; count++)
        {
            var best = -1;
            for (var at = 0; at < candidates.Length; at++)
            {
                var isAllowed = scarce < rule.MostScarce || _free[candidates[at]] >= rule.PlentifulSlabs;
                best = isAllowed && (best < 0 || meetings[at] < meetings[best]) ? at : best;
            }

            var chosen = members[count] = candidates[best];
            scarce += _free[chosen] < rule.PlentifulSlabs ? 1 : 0;
            meetings[best] = double.PositiveInfinity;
            for (var at = 0; at < candidates.Length; at++)
            {
                meetings[at] += (Shared!(chosen, candidates[at]) + 0.5) / ((double)_total[chosen] * _total[candidates[at]]);
            }
        }

        return members;
    }

    /// <summary>Negative if the left disk, given some more free slabs, is the emptier.</summary>
    private int Compare(int left, int right, int moreSlabs) =>
        Math.Sign(((long)_free[right] * _total[left]) - ((long)(_free[left] + moreSlabs) * _total[right]));

    /// <summary>What the next group must be like, if the capacity is to stay reachable.</summary>
    private readonly record struct Rule(int Width, int PlentifulSlabs, long MostScarce);
}
