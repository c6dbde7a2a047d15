using Motley.Directories;

namespace Motley.Moving;

/// <summary>Keeps new extents out of some groups until it is disposed. Those that another keeps them out of are left to it.</summary>
internal sealed class Emptying : IDisposable
{
    private readonly List<Group> _groups;

    public Emptying(IEnumerable<Group> groups, bool isCompacting = false)
    {
        _groups = [.. groups.Where(group => !group.IsEmptying)];
        _groups.ForEach(group => (group.IsEmptying, group.IsCompacting) = (true, isCompacting));
    }

    public void Dispose() => _groups.ForEach(group => (group.IsEmptying, group.IsCompacting) = (false, false));
}
