namespace Motley.Directories;

/// <summary>A volume's diversions, in ascending order.</summary>
internal sealed class DiversionMap
{
    private readonly List<Diversion> _diversions = [];

    public IReadOnlyList<Diversion> All => _diversions;

    public bool AreSomeDue => _diversions.Exists(diversion => diversion.IsDue);

    /// <summary>The diversion of this block's extent, or else the first one after it.</summary>
    public Diversion? AtOrAfter(long block) => IndexAtOrAfter(block) is var index && index < _diversions.Count ? _diversions[index] : null;

    public Diversion? At(long block) => AtOrAfter(block) is { } diversion && diversion.FirstBlock <= block ? diversion : null;

    public void Add(Diversion diversion) => _diversions.Insert(IndexAtOrAfter(diversion.FirstBlock), diversion);

    public void Remove(Diversion diversion) => _diversions.Remove(diversion);

    private int IndexAtOrAfter(long block)
    {
        var (low, high) = (0, _diversions.Count);
        while (low < high)
        {
            var middle = (low + high) / 2;
            (low, high) = _diversions[middle].EndBlock > block ? (low, middle) : (middle + 1, high);
        }

        return low;
    }
}
