using Motley.Metadata;

namespace Motley.Placement;

/// <summary>Keeps new extents out of some groups until it is disposed. Those that another keeps them out of are left to it.</summary>
internal sealed class EmptyingMark : IDisposable
{
    private readonly List<Group> _groups;

    public EmptyingMark(IEnumerable<Group> groups, bool isCompacting = false)
    {
        _groups = [.. groups.Where(group => !group.IsEmptying)];
        _groups.ForEach(group => (group.IsEmptying, group.IsCompacting) = (true, isCompacting));
    }

    public void Dispose() => _groups.ForEach(group => (group.IsEmptying, group.IsCompacting) = (false, false));
}
