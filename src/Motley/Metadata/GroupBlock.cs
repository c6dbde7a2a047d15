namespace Motley.Metadata;

/// <summary>
/// The address of a data block within its group. A plain <see cref="long"/> is an address in a volume, or a count of blocks, so the one
/// cannot be passed for the other.
/// </summary>
internal readonly record struct GroupBlock(long Index)
{
    public static GroupBlock operator +(GroupBlock block, long blocks) => new(block.Index + blocks);

    public static long operator -(GroupBlock later, GroupBlock earlier) => later.Index - earlier.Index;

    public static bool operator <=(GroupBlock left, GroupBlock right) => left.Index <= right.Index;

    public static bool operator >=(GroupBlock left, GroupBlock right) => left.Index >= right.Index;
}
