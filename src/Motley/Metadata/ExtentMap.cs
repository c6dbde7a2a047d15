using Motley.Primitives;

namespace Motley.Metadata;

/// <summary>Consecutive extents of a volume in consecutive slots of a group.</summary>
internal readonly record struct ExtentRun(Group Group, int FirstExtent, ushort FirstSlot, ushort Count)
{
    public int EndExtent => FirstExtent + Count;

    public ExtentRun Part(int firstExtent, int endExtent) =>
        new(Group, firstExtent, (ushort)(FirstSlot + firstExtent - FirstExtent), (ushort)(endExtent - firstExtent));

    public bool IsFollowedBy(ExtentRun next) =>
        next.Group == Group && next.FirstExtent == EndExtent && next.FirstSlot == FirstSlot + Count;
}

/// <summary>
/// Where a volume's extents are: runs in ascending order, about one for each group of a reserved volume, and up to one for each extent of
/// a thin one. A job changes them all, one at a time. So they lie in short lists, the <i>leaves</i>, and a change shifts only one of those.
/// </summary>
internal sealed class ExtentMap(StepCounter stepCounter)
{
    private const int MostRunsInALeaf = 128;

    /// <summary>None is empty.</summary>
    private readonly List<List<ExtentRun>> _leaves = [];

    /// <summary>The first extents of each group's runs. It is made when first needed, as most volumes never move.</summary>
    private Dictionary<Group, List<int>>? _startsByGroup;

    public IEnumerable<ExtentRun> Runs => From(0);

    /// <summary>The extent after the last that is mapped.</summary>
    public int EndExtent => _leaves is [.., [.., var last]] ? last.EndExtent : 0;

    public int MappedExtents { get; private set; }

    /// <summary>The run that holds this extent, or else the first one after it.</summary>
    public ExtentRun? AtOrAfter(long extent) => Find(extent) is var (leaf, index) && leaf < _leaves.Count ? _leaves[leaf][index] : null;

    /// <summary>The runs that end after this extent.</summary>
    public IEnumerable<ExtentRun> From(int extent)
    {
        for (var (leaf, index) = Find(extent); leaf < _leaves.Count; (leaf, index) = (leaf + 1, 0))
        {
            for (; index < _leaves[leaf].Count; index++)
            {
                stepCounter.Steps++;
                yield return _leaves[leaf][index];
            }
        }
    }

    /// <summary>Whatever is mapped in a range.</summary>
    public IEnumerable<ExtentRun> Within(int firstExtent, int endExtent) =>
        From(firstExtent).TakeWhile(run => run.FirstExtent < endExtent && firstExtent < endExtent)
            .Select(run => run.Part(Math.Max(firstExtent, run.FirstExtent), Math.Min(endExtent, run.EndExtent)));

    /// <summary>The runs that lie in a group, in ascending order.</summary>
    public List<ExtentRun> In(Group group)
    {
        _startsByGroup ??= Runs.GroupBy(run => run.Group, run => run.FirstExtent).ToDictionary(own => own.Key, own => own.ToList());
        return [.. _startsByGroup.GetValueOrDefault(group, []).Order().Select(start => AtOrAfter(start)!.Value)];
    }

    public void Add(ExtentRun run)
    {
        var next = AtOrAfter(run.FirstExtent);
        Invariant.Holds(run.FirstExtent >= 0 && run.EndExtent > run.FirstExtent && !(next?.FirstExtent < run.EndExtent), run);
        MappedExtents += run.Count;
        if (next is { } after && run.IsFollowedBy(after))
        {
            Delete(after);
            run = run.Part(run.FirstExtent, after.EndExtent);
        }

        if (AtOrAfter(run.FirstExtent - 1) is { } before && before.IsFollowedBy(run))
        {
            Delete(before);
            run = before.Part(before.FirstExtent, run.EndExtent);
        }

        Insert(run);
    }

    /// <summary>Removes whatever is mapped in a range, and returns it.</summary>
    public List<ExtentRun> Remove(int firstExtent, int endExtent)
    {
        List<ExtentRun> removed = [];
        while (firstExtent < endExtent && AtOrAfter(firstExtent) is { } run && run.FirstExtent < endExtent)
        {
            var cut = run.Part(Math.Max(firstExtent, run.FirstExtent), Math.Min(endExtent, run.EndExtent));
            Delete(run);
            Insert(run.Part(run.FirstExtent, cut.FirstExtent));
            Insert(run.Part(cut.EndExtent, run.EndExtent));
            removed.Add(cut);
            MappedExtents -= cut.Count;
        }

        return removed;
    }

    /// <summary>Where the first run that ends after an extent is, or else the start of the leaf after the last.</summary>
    private (int Leaf, int Index) Find(long extent)
    {
        var (leaf, high) = (0, _leaves.Count);
        while (leaf < high)
        {
            var middle = (leaf + high) / 2;
            (leaf, high) = _leaves[middle][^1].EndExtent > extent ? (leaf, middle) : (middle + 1, high);
        }

        var index = 0;
        for (high = leaf < _leaves.Count ? _leaves[leaf].Count : 0; index < high;)
        {
            var middle = (index + high) / 2;
            (index, high) = _leaves[leaf][middle].EndExtent > extent ? (index, middle) : (middle + 1, high);
        }

        return (leaf, index);
    }

    private void Insert(ExtentRun run)
    {
        if (run.Count == 0)
        {
            return;
        }

        var (leaf, index) = Find(run.FirstExtent);
        if (_leaves.Count == 0)
        {
            _leaves.Add([]);
        }
        else if (leaf == _leaves.Count)
        {
            (leaf, index) = (leaf - 1, _leaves[^1].Count);
        }

        if (_leaves[leaf] is { Count: MostRunsInALeaf } full)
        {
            // Runs that come in order leave their leaves all but full.
            var keep = Math.Clamp(index, MostRunsInALeaf / 2, MostRunsInALeaf - 1);
            _leaves.Insert(leaf + 1, full[keep..]);
            full.RemoveRange(keep, full.Count - keep);
            (leaf, index) = index > keep ? (leaf + 1, index - keep) : (leaf, index);
        }

        stepCounter.Steps += _leaves[leaf].Count - index;
        _leaves[leaf].Insert(index, run);
        if (_startsByGroup?.TryGetValue(run.Group, out var starts) == true)
        {
            starts.Add(run.FirstExtent);
        }
        else
        {
            _startsByGroup?.Add(run.Group, [run.FirstExtent]);
        }
    }

    private void Delete(ExtentRun run)
    {
        var (leaf, index) = Find(run.FirstExtent);
        stepCounter.Steps += _leaves[leaf].Count - index;
        _leaves[leaf].RemoveAt(index);
        if (_leaves[leaf].Count == 0)
        {
            _leaves.RemoveAt(leaf);
        }

        if (_startsByGroup?[run.Group] is { } starts && starts.Remove(run.FirstExtent) && starts.Count == 0)
        {
            _startsByGroup.Remove(run.Group);
        }
    }
}
