using Motley.Membership;

namespace Motley.Metadata;

/// <summary>How many redundant groups each two disks share: the work that the one would have if the other failed.</summary>
internal sealed class SharedGroupCounts
{
    private readonly List<int[]> _counts = [];

    public int this[PoolDisk disk, PoolDisk other] => _counts[Math.Max(disk.Index, other.Index)][Math.Min(disk.Index, other.Index)];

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
