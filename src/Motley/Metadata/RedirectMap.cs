using Motley.Primitives;

namespace Motley.Metadata;

/// <summary>A volume's redirects, in ascending order.</summary>
internal sealed class RedirectMap
{
    private readonly List<ExtentRedirect> _redirects = [];

    public IReadOnlyList<ExtentRedirect> All => _redirects;

    public bool AreSomeDue => _redirects.Exists(redirect => redirect.IsDue);

    /// <summary>The redirect of this block's extent, or else the first one after it.</summary>
    public ExtentRedirect? AtOrAfter(long block) =>
        IndexAtOrAfter(block) is var index && index < _redirects.Count ? _redirects[index] : null;

    public ExtentRedirect? At(long block) => AtOrAfter(block) is { } redirect && redirect.FirstBlock <= block ? redirect : null;

    public void Add(ExtentRedirect redirect)
    {
        Invariant.Holds(At(redirect.FirstBlock) is null, redirect.Extent);
        _redirects.Insert(IndexAtOrAfter(redirect.FirstBlock), redirect);
    }

    public void Remove(ExtentRedirect redirect) => _redirects.Remove(redirect);

    private int IndexAtOrAfter(long block)
    {
        var (low, high) = (0, _redirects.Count);
        while (low < high)
        {
            var middle = (low + high) / 2;
            (low, high) = _redirects[middle].EndBlock > block ? (low, middle) : (middle + 1, high);
        }

        return low;
    }
}
