using Motley.Membership;

namespace Motley.Metadata;

/// <summary>How many redundant groups each two disks share: the work that the one would have if the other failed.</summary>
internal sealed class SharedGroupCounts
{
    private readonly List<int[]> _counts = [];

    /// <summary>A plan may ask about a disk that has yet to join.</summary>
    public int this[PoolDisk disk, PoolDisk other] =>
        Math.Max(disk.Index, other.Index) is var later && later < _counts.Count && _counts[later] is [_, ..] counts
            ? counts[Math.Min(disk.Index, other.Index)]
            : 0;

    public void MakeRoomFor(PoolDisk disk)
    {
        while (_counts.Count <= disk.Index)
        {
            _counts.Add([]);
        }

        _counts[disk.Index] = new int[disk.Index + 1];
    }

    public void Count(Group group, int change)
    {
        for (var member = 0; group.Layout.Tolerance > 0 && member < group.Slabs.Count; member++)
        {
            for (var earlier = 0; earlier < member; earlier++)
            {
                var (left, right) = (group.Slabs[member].Disk.Index, group.Slabs[earlier].Disk.Index);
                _counts[Math.Max(left, right)][Math.Min(left, right)] += change;
            }
        }
    }
}
