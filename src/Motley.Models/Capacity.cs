using Motley.Layouts;

namespace Motley.Models;

/// <summary>
/// The most that a family of layouts can make of some free slabs.
/// <para>
/// A disk gives a group at most one slab, so G groups can draw on the sum of min(free, G) over the disks, and can use at most
/// G times the greatest width. That total grows ever more slowly with G. Groups are worth adding for as long as one more adds
/// more than its own redundancy, and all can have the least width. For <c>parityM</c> on up to 12 disks this comes to the total less the
/// M largest disks, which no layout that survives M failures can beat. A failure domain counts as one disk.
/// </para>
/// </summary>
/// <param name="Family">The groups' layouts.</param>
/// <param name="Groups">How many groups to make.</param>
/// <param name="Slabs">How many slabs they take together.</param>
internal readonly record struct Capacity(Family Family, int Groups, long Slabs)
{
    public static Capacity Of(Family family, ReadOnlySpan<int> freeSlabs)
    {
        var (low, high) = (0, int.MaxValue - 1);
        while (low < high)
        {
            var groups = low + ((high - low + 1) / 2);
            var usable = Usable(family, freeSlabs, groups);
            var isWorthIt = usable - Usable(family, freeSlabs, groups - 1) > family.CheckSlabs && usable >= (long)groups * family.MinWidth;
            (low, high) = isWorthIt ? (groups, high) : (low, groups - 1);
        }

        return new Capacity(family, low, Usable(family, freeSlabs, low));
    }

    /// <summary>The slabs that this many groups could draw on, if they could be of any width.</summary>
    public static long Reachable(ReadOnlySpan<int> freeSlabs, int groups)
    {
        long slabs = 0;
        foreach (var free in freeSlabs)
        {
            slabs += Math.Min(free, groups);
        }

        return slabs;
    }

    /// <summary>What the groups hold together. Unless their widths are even, it does not matter how the slabs are shared out.</summary>
    public long Total(Func<Layout, int> heldBy)
    {
        var (width, wider) = Math.DivRem(Slabs, Math.Max(1, Groups));
        return Groups == 0 ? 0
            : ((Groups - wider) * heldBy(Family.LayoutOf((int)width))) + (wider == 0 ? 0 : wider * heldBy(Family.LayoutOf((int)width + 1)));
    }

    private static long Usable(Family family, ReadOnlySpan<int> freeSlabs, int groups) =>
        Math.Min(Reachable(freeSlabs, groups), (long)groups * family.MaxWidth);
}
