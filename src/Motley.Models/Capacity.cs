namespace Motley.Models;

/// <summary>
/// The most that a scheme can make of some free slabs.
/// <para>
/// A disk gives a group at most one slab, so G groups can draw on the sum of min(free, G) over the disks, and can use at most
/// G times the scheme's greatest width. That total grows ever more slowly with G. Groups are worth adding for as long as one
/// more adds at least the scheme's least width. For <c>parityM</c> on up to 12 disks this comes to the total less the
/// M largest disks, which no layout that survives M failures can beat.
/// </para>
/// </summary>
/// <param name="Groups">How many groups to make.</param>
/// <param name="Slabs">How many slabs they take together.</param>
/// <param name="DataSlabs">How many slabs' worth of data they hold.</param>
internal readonly record struct Capacity(int Groups, long Slabs, long DataSlabs)
{
    public static Capacity Of(Scheme scheme, ReadOnlySpan<int> freeSlabs)
    {
        var (low, high) = (0, int.MaxValue - 1);
        while (low < high)
        {
            var groups = low + ((high - low + 1) / 2);
            var gain = Usable(scheme, freeSlabs, groups) - Usable(scheme, freeSlabs, groups - 1);
            (low, high) = gain >= scheme.MinWidth ? (groups, high) : (low, groups - 1);
        }

        var slabs = Usable(scheme, freeSlabs, low);
        return new Capacity(low, slabs, slabs - ((long)low * scheme.FailuresTolerated));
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

    private static long Usable(Scheme scheme, ReadOnlySpan<int> freeSlabs, int groups) =>
        Math.Min(Reachable(freeSlabs, groups), (long)groups * scheme.MaxWidth);
}
