using Motley.Runtime;

namespace Motley.Directories;

/// <summary>Consecutive extents of a volume in consecutive slots of a group.</summary>
internal readonly record struct ExtentRun(Group Group, int FirstExtent, ushort FirstSlot, ushort Count)
{
    public int EndExtent => FirstExtent + Count;

    public ExtentRun Part(int firstExtent, int endExtent) =>
        new(Group, firstExtent, (ushort)(FirstSlot + firstExtent - FirstExtent), (ushort)(endExtent - firstExtent));

    public bool IsFollowedBy(ExtentRun next) =>
        next.Group == Group && next.FirstExtent == EndExtent && next.FirstSlot == FirstSlot + Count;
}

/// <summary>Where a volume's extents are: runs in ascending order, about one for each group of a reserved volume.</summary>
internal sealed class ExtentMap
{
    private readonly List<ExtentRun> _runs = [];

    public IReadOnlyList<ExtentRun> Runs => _runs;

    public int MappedExtents { get; private set; }

    /// <summary>The run that holds this extent, or else the first one after it.</summary>
    public ExtentRun? AtOrAfter(long extent) => IndexAtOrAfter(extent) is var index && index < _runs.Count ? _runs[index] : null;

    /// <summary>The runs that end after this extent.</summary>
    public IEnumerable<ExtentRun> From(int extent) => _runs.Skip(IndexAtOrAfter(extent));

    /// <summary>Whatever is mapped in a range.</summary>
    public IEnumerable<ExtentRun> Within(int firstExtent, int endExtent) =>
        From(firstExtent).TakeWhile(run => run.FirstExtent < endExtent && firstExtent < endExtent)
            .Select(run => run.Part(Math.Max(firstExtent, run.FirstExtent), Math.Min(endExtent, run.EndExtent)));

    public void Add(ExtentRun run)
    {
        var index = IndexAtOrAfter(run.FirstExtent);
        Invariant.Holds(index == _runs.Count || _runs[index].FirstExtent >= run.EndExtent, run);
        MappedExtents += run.Count;
        _runs.Insert(index, run);
        JoinWithNext(index);
        JoinWithNext(index - 1);
    }

    /// <summary>Removes whatever is mapped in a range, and returns it.</summary>
    public List<ExtentRun> Remove(int firstExtent, int endExtent)
    {
        List<ExtentRun> removed = [], kept = [];
        var start = IndexAtOrAfter(firstExtent);
        for (var index = start; index < _runs.Count && _runs[index].FirstExtent < endExtent; index++)
        {
            var run = _runs[index];
            var cut = run.Part(Math.Max(firstExtent, run.FirstExtent), Math.Min(endExtent, run.EndExtent));
            removed.Add(cut);
            MappedExtents -= cut.Count;
            kept.AddRange(new[] { run.Part(run.FirstExtent, cut.FirstExtent), run.Part(cut.EndExtent, run.EndExtent) }
                .Where(part => part.Count > 0));
        }

        _runs.RemoveRange(start, removed.Count);
        _runs.InsertRange(start, kept);
        return removed;
    }

    private int IndexAtOrAfter(long extent)
    {
        var (low, high) = (0, _runs.Count);
        while (low < high)
        {
            var middle = (low + high) / 2;
            (low, high) = _runs[middle].EndExtent > extent ? (low, middle) : (middle + 1, high);
        }

        return low;
    }

    private void JoinWithNext(int index)
    {
        if (index >= 0 && index + 1 < _runs.Count && _runs[index].IsFollowedBy(_runs[index + 1]))
        {
            _runs[index] = _runs[index].Part(_runs[index].FirstExtent, _runs[index + 1].EndExtent);
            _runs.RemoveAt(index + 1);
        }
    }
}
