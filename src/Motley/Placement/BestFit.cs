using Motley.Models;

namespace Motley.Placement;

/// <summary>
/// Chooses the disks of one group after another, so that the scheme's <see cref="Capacity"/> stays reachable to the last slab,
/// and within that, so that disks fill at the same rate.
/// <para>
/// With G groups still to come, a disk with G or more free slabs is plentiful: it can be in every one of them, and loses a chance
/// whether or not it is in this one. Any other disk loses a slab only if it is chosen. The slabs within reach exceed the slabs
/// needed by some slack, and that slack bounds how many plentiful disks a group may pass over.
/// </para>
/// </summary>
internal static class BestFit
{
    /// <summary>Yields the members of each group, as ascending positions in the two lists.</summary>
    public static IEnumerable<int[]> Groups(Scheme scheme, IReadOnlyList<int> freeSlabs, IReadOnlyList<int> totalSlabs)
    {
        var free = freeSlabs.ToArray();
        var emptiestFirst = Comparer<int>.Create(EmptiestFirst);
        var order = Enumerable.Range(0, free.Length).Where(disk => free[disk] > 0).Order(emptiestFirst).ToList();
        var (groups, needed, _) = Capacity.Of(scheme, free);
        for (; groups > 0; groups--)
        {
            var width = (int)Math.Min(Math.Min(scheme.MaxWidth, order.Count), needed - ((long)scheme.MinWidth * (groups - 1)));
            var reachable = Capacity.Reachable(free, groups);
            var plentiful = reachable - Capacity.Reachable(free, groups - 1);
            var scarceAllowed = reachable - needed + width - plentiful;
            var members = order.Where(disk => free[disk] >= groups || scarceAllowed-- > 0).Take(width).ToArray();
            foreach (var disk in members)
            {
                order.RemoveAt(order.BinarySearch(disk, emptiestFirst));
                if (--free[disk] > 0)
                {
                    order.Insert(~order.BinarySearch(disk, emptiestFirst), disk);
                }
            }

            needed -= width;
            Array.Sort(members);
            yield return members;
        }

        int EmptiestFirst(int left, int right) =>
            (((long)free[right] * totalSlabs[left]) - ((long)free[left] * totalSlabs[right])) switch
            {
                0 => left.CompareTo(right),
                var difference => Math.Sign(difference),
            };
    }
}
