using Motley.Format;

namespace Motley.Metadata;

/// <summary>
/// The extents of a thin volume that keep their place although they may hold only zeros, because a client asked for the space. The mark
/// belongs to the extent and not to its place, so it outlasts every move. It is stored if the pool's format allows.
/// <para>
/// An extent is let go once trims have covered all that was asked for in it. How far they have got is known only in memory. Where it is
/// not known, all of the extent counts as asked for, so forgetting can hold space for longer and never breaks a promise.
/// </para>
/// </summary>
internal sealed class KeptExtents(VolumeEntry volume, PoolMetadata metadata)
{
    private const int MostPartlyKept = 1024;
    private const int MostRangesOfAnExtent = 64;

    private readonly ExtentSet _kept = new();

    /// <summary>The bytes that are still asked for, or more, in extents where that is not all.</summary>
    private readonly Dictionary<int, BlockRanges> _parts = [];

    private bool IsStored => metadata.Features.HasFlag(Features.KeptExtents);

    public bool Contains(int extent) => _kept[extent];

    /// <summary>Keeps the mapped extents that a range touches.</summary>
    public void Keep(long offsetBytes, long endBytes)
    {
        var (first, end) = ExtentsAround(offsetBytes, endBytes);
        foreach (var (extent, start, stop) in Touched(offsetBytes, endBytes))
        {
            if (offsetBytes <= start && stop <= endBytes)
            {
                _parts.Remove(extent);
            }
            else
            {
                var asked = _kept[extent] ? _parts.GetValueOrDefault(extent) : NewPart(extent);
                asked?.Add(Math.Max(start, offsetBytes), Math.Min(stop, endBytes));
            }
        }

        Set(first, end, areKept: true);
    }

    /// <summary>Takes a range out of what is asked for, and lets go of the extents in which that leaves nothing.</summary>
    public void Release(long offsetBytes, long endBytes)
    {
        if (_kept.IsEmpty || offsetBytes >= endBytes)
        {
            return;
        }

        var (first, end) = ExtentsAround(offsetBytes, endBytes);
        var (isFirstHeld, isLastHeld) = (IsHeldAfterTrim(first, offsetBytes, endBytes), IsHeldAfterTrim(end - 1, offsetBytes, endBytes));
        Set(first + (isFirstHeld ? 1 : 0), end - (isLastHeld ? 1 : 0), areKept: false);
    }

    /// <summary>The changes that map a run from nothing. Kept or not, an extent takes the same room in a base record.</summary>
    public IEnumerable<Change> Describe(ExtentRun run) => (IsStored ? Split(run) : [run]).Select(part => IsStored && _kept[part.FirstExtent]
        ? new Change.KeepExtents(part.Group.Id, part.FirstExtent, part.FirstSlot, part.Count, AreKept: true)
        : (Change)new Change.MapExtents(part.Group.Id, part.FirstExtent, part.FirstSlot, part.Count));

    /// <summary>Is for <see cref="Change"/>s alone.</summary>
    public void Mark(int firstExtent, int count, bool areKept)
    {
        for (var extent = firstExtent; extent - firstExtent < count && (areKept || !_kept.IsEmpty); extent++)
        {
            _kept[extent] = areKept;
            if (!areKept)
            {
                _parts.Remove(extent);
            }
        }
    }

    private (int First, int End) ExtentsAround(long offsetBytes, long endBytes) =>
        ((int)(offsetBytes / metadata.Geometry.ExtentBytes), metadata.Geometry.ExtentsOf(endBytes));

    private IEnumerable<(int Extent, long StartBytes, long EndBytes)> Touched(long offsetBytes, long endBytes)
    {
        var (first, end) = ExtentsAround(offsetBytes, endBytes);
        return volume.Extents.Within(first, end).SelectMany(run => Enumerable.Range(run.FirstExtent, run.Count))
            .Select(extent => (extent, volume.RangeOf(extent).StartBytes, volume.RangeOf(extent).EndBytes));
    }

    private BlockRanges NewPart(int extent)
    {
        if (_parts.Count >= MostPartlyKept)
        {
            _parts.Remove(_parts.Keys.First());
        }

        return _parts[extent] = new BlockRanges(() => MostRangesOfAnExtent);
    }

    private bool IsHeldAfterTrim(int extent, long offsetBytes, long endBytes)
    {
        var (start, stop) = volume.RangeOf(extent);
        if (!_kept[extent] || (offsetBytes <= start && stop <= endBytes))
        {
            return false;
        }

        if (!_parts.TryGetValue(extent, out var asked))
        {
            (asked = NewPart(extent)).Add(start, stop);
        }

        asked.Remove(offsetBytes, endBytes);
        return asked.All.Count > 0;
    }

    private void Set(int firstExtent, int endExtent, bool areKept)
    {
        var runs = volume.Extents.Within(firstExtent, endExtent).SelectMany(Split).ToList();
        foreach (var run in runs.Where(run => _kept[run.FirstExtent] != areKept))
        {
            var change = new Change.KeepExtents(run.Group.Id, run.FirstExtent, run.FirstSlot, run.Count, areKept);
            if (IsStored)
            {
                metadata.Apply(change);
            }
            else
            {
                change.ApplyTo(metadata);
            }
        }
    }

    /// <summary>Into parts whose extents are all kept, or all not.</summary>
    private IEnumerable<ExtentRun> Split(ExtentRun run)
    {
        var first = run.FirstExtent;
        for (var extent = first + 1; !_kept.IsEmpty && extent < run.EndExtent; extent++)
        {
            if (_kept[extent] != _kept[first])
            {
                yield return run.Part(first, extent);
                first = extent;
            }
        }

        yield return run.Part(first, run.EndExtent);
    }
}
