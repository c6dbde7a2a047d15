namespace Motley.Layouts;

/// <summary>Layouts that differ only in their width, and so can be mixed to fit the disks.</summary>
/// <param name="MinWidth">The fewest members.</param>
/// <param name="MaxWidth">The most.</param>
/// <param name="LayoutOf">The layout of a width.</param>
internal sealed record Family(int MinWidth, int MaxWidth, Func<int, Layout> LayoutOf)
{
    /// <summary>How many slabs of a group go to redundancy, however wide it is. None if redundancy takes a share instead.</summary>
    public int CheckSlabs { get; init; }

    /// <summary>Its groups should be about equally wide. Otherwise each is as wide as it can be.</summary>
    public bool HasEvenWidths { get; init; }

    public IEnumerable<Layout> Layouts => Enumerable.Range(MinWidth, MaxWidth - MinWidth + 1).Select(LayoutOf);

    public static Family Of(Layout layout) => new(layout.Width, layout.Width, _ => layout);

    public static Family ReedSolomon(int parityCells, int minWidth, int maxWidth, bool isUnstriped = false) =>
        new(minWidth, maxWidth, width => ReedSolomonLayout.Of(width - parityCells, parityCells, isUnstriped)) { CheckSlabs = parityCells };

    public static Family EvenOdd(int minWidth, int maxWidth) => new(minWidth, maxWidth, EvenOddLayout.Of) { CheckSlabs = 2 };

    /// <summary>Clusters of 2, 4 or 8 mirrors fill a slab exactly. Other widths waste some of a small one.</summary>
    public static Family Osm(int maxWidth) => new(2, maxWidth, OsmLayout.Of) { HasEvenWidths = true };
}
