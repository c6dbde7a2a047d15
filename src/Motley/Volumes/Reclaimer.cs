using Motley.Commits;
using Motley.DataPath;
using Motley.Directories;
using Motley.Runtime;

namespace Motley.Volumes;

/// <summary>
/// Gives back the extents of thin volumes that trims have emptied. A free slot must read as zeros whatever happens next, so an
/// extent goes only when its zeros are checkpointed and nothing has touched it since they were drained.
/// </summary>
internal sealed class Reclaimer(Store store, Committer committer, Checkpointer checkpointer, AllocationMap allocation)
{
    /// <summary>Extents that a client asked to keep although they are zeros. Trimming one whole takes that back.</summary>
    private readonly HashSet<Extent> _kept = [];

    private HashSet<Extent> _trimmed = [];
    private HashSet<Extent> _examined = [];

    public event Action? FreedSpace;

    public bool HasWork => _trimmed.Count + _examined.Count > 0;

    public void NoteWritten(VolumeEntry volume, long block, long blocks)
    {
        foreach (var extent in HasWork ? MappedExtents(volume, block, blocks) : [])
        {
            _trimmed.Remove(extent);
            _examined.Remove(extent);
        }
    }

    public void NoteKept(VolumeEntry volume, long block, long blocks)
    {
        NoteWritten(volume, block, blocks);
        _kept.UnionWith(MappedExtents(volume, block, blocks));
    }

    public void NoteTrimmed(VolumeEntry volume, long block, long blocks)
    {
        foreach (var extent in MappedExtents(volume, block, blocks))
        {
            _examined.Remove(extent);
            if (!_kept.Contains(extent))
            {
                _trimmed.Add(extent);
            }
        }
    }

    /// <summary>Lets go of the kept extents that lie wholly in a range.</summary>
    public void StopKeeping(VolumeEntry volume, long offsetBytes, long endBytes)
    {
        var extents = _kept.Count == 0 ? [] : MappedExtents(volume, offsetBytes / Block.Bytes, (endBytes - offsetBytes) / Block.Bytes);
        _kept.ExceptWith(extents.Where(extent => RangeOf(extent).Start >= offsetBytes && RangeOf(extent).End <= endBytes));
    }

    /// <summary>Runs as a job.</summary>
    public async Task DrainAndReclaimAsync()
    {
        (_examined, _trimmed) = (_trimmed, _examined);

        // An extent on a diversion may read as zeros while its place holds data.
        _examined.RemoveWhere(static extent => extent.Volume.Diversions.All.Any(diversion => diversion.Extent == extent.Index));
        await committer.DrainAsync();
        foreach (var extent in _examined.ToList())
        {
            if (extent.Volume.IsDropped || await allocation.HoldsDataAsync(extent.Volume, RangeOf(extent).Start, RangeOf(extent).End))
            {
                _examined.Remove(extent);
            }
        }

        if (_examined.Count > 0)
        {
            await checkpointer.RunIfAnythingIsLoggedAsync();
            await store.GiveUpAsync(UnmapExamined);
            FreedSpace?.Invoke();
        }
    }

    private void UnmapExamined()
    {
        foreach (var (volume, index) in _examined)
        {
            if (volume.Extents.AtOrAfter(index) is { } run && store.Directory.TryMarkStale(run.Group))
            {
                store.Directory.Apply(new Change.UnmapExtents(volume.Id, index, index + 1));
            }
        }

        _examined.Clear();
    }

    private (long Start, long End) RangeOf(Extent extent)
    {
        var bytes = store.Directory.Geometry.ExtentBytes;
        return (extent.Index * bytes, Math.Min(extent.Volume.SizeBytes, (extent.Index + 1L) * bytes));
    }

    private IEnumerable<Extent> MappedExtents(VolumeEntry volume, long block, long blocks)
    {
        var extentBlocks = store.Directory.Geometry.ExtentBlocks;
        var (next, last) = (block / extentBlocks, (block + blocks - 1) / extentBlocks);
        while (volume.IsThin && volume.Extents.AtOrAfter(next) is { } run && (next = Math.Max(next, run.FirstExtent)) <= last)
        {
            yield return new Extent(volume, (int)next++);
        }
    }

    private readonly record struct Extent(VolumeEntry Volume, int Index);
}
