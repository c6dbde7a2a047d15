namespace Motley.Metadata;

/// <summary>Ranges of a volume's blocks, in order. Past its limit it joins the closest two, and so holds more than was put in.</summary>
internal sealed class BlockRanges(Func<int> limit)
{
    private readonly List<(long First, long End)> _ranges = [];

    public IReadOnlyList<(long First, long End)> All => _ranges;

    public bool HasChanged { get; set; }

    public long Blocks => _ranges.Sum(range => range.End - range.First);

    public bool Overlaps(long first, long end) => _ranges.Exists(range => range.First < end && range.End > first);

    public void Add(long first, long end)
    {
        var at = _ranges.FindIndex(range => range.First >= first);
        _ranges.Insert(at < 0 ? _ranges.Count : at, (first, end));
        HasChanged = true;
        Join();
    }

    public void Remove(long first, long end)
    {
        var count = _ranges.Count;
        for (var at = count - 1; at >= 0 && first < end && _ranges[at].End > first; at--)
        {
            if (_ranges[at] is var range && range.First < end)
            {
                (long First, long End)[] parts = [(range.First, first), (end, range.End)];
                _ranges.RemoveAt(at);
                _ranges.InsertRange(at, parts.Where(part => part.First < part.End));
                HasChanged = true;
            }
        }

        if (_ranges.Count > count)
        {
            Join();
        }
    }

    /// <summary>Puts other ranges, in any order, in the place of its own.</summary>
    public void Replace(IEnumerable<(long First, long End)> ranges)
    {
        var before = _ranges.ToList();
        Load([.. ranges.Order()]);
        Join();
        HasChanged |= !_ranges.SequenceEqual(before);
    }

    public void Load((long First, long End)[] ranges)
    {
        _ranges.Clear();
        _ranges.AddRange(ranges);
    }

    private void Join()
    {
        while (_ranges.Count > 1 && Enumerable.Range(1, _ranges.Count - 1).MinBy(GapBefore) is var at
            && (GapBefore(at) <= 0 || _ranges.Count > limit()))
        {
            _ranges[at - 1] = (_ranges[at - 1].First, Math.Max(_ranges[at - 1].End, _ranges[at].End));
            _ranges.RemoveAt(at);
        }
    }

    private long GapBefore(int at) => _ranges[at].First - _ranges[at - 1].End;
}
