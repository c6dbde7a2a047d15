using Motley.Directories;

namespace Motley.Moving;

/// <summary>Keeps new extents out of some groups until it is disposed, and counts those that they have as work to do.</summary>
internal sealed class Emptying : IDisposable
{
    private readonly List<Group> _groups;

    public Emptying(IEnumerable<Group> groups, Pace pace)
    {
        _groups = [.. groups];
        _groups.ForEach(group => group.IsEmptying = true);
        pace.TotalBytes = pace.DoneBytes + _groups.Sum(group => group.UsedSlots.SetCount * group.Shape.Pool.ExtentBytes);
    }

    public void Dispose() => _groups.ForEach(group => group.IsEmptying = false);
}
