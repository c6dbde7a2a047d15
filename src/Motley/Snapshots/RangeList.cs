using Motley.Primitives;

namespace Motley.Snapshots;

/// <summary>Gathers consecutive ranges, and joins those that are alike.</summary>
internal sealed class RangeList(long startBytes, long endBytes)
{
    private readonly List<VolumeRange> _ranges = [];

    public IReadOnlyList<VolumeRange> Ranges => _ranges;

    public long NextBytes { get; private set; } = startBytes;

    /// <summary>Adds the bytes up to an offset.</summary>
    public void AddUpTo(long offsetBytes, bool holdsData)
    {
        var lengthBytes = Math.Min(offsetBytes, endBytes) - NextBytes;
        if (lengthBytes <= 0)
        {
            return;
        }

        if (_ranges is [.., var last] && last.HoldsData == holdsData)
        {
            _ranges[^1] = last with { LengthBytes = last.LengthBytes + lengthBytes };
        }
        else
        {
            _ranges.Add(new VolumeRange(NextBytes, lengthBytes, holdsData));
        }

        NextBytes += lengthBytes;
    }

    public void Add(IEnumerable<VolumeRange> ranges)
    {
        foreach (var range in ranges)
        {
            AddUpTo(range.OffsetBytes + range.LengthBytes, range.HoldsData);
        }
    }

    public bool HasReached(long block) => NextBytes >= Math.Min(endBytes, block * Block.Bytes);
}
