using Motley.Directories;

namespace Motley.Moving;

/// <summary>Keeps new extents out of some groups until it is disposed.</summary>
internal sealed class Emptying : IDisposable
{
    private readonly List<Group> _groups;

    public Emptying(IEnumerable<Group> groups)
    {
        _groups = [.. groups];
        _groups.ForEach(group => group.IsEmptying = true);
    }

    public void Dispose() => _groups.ForEach(group => group.IsEmptying = false);
}
