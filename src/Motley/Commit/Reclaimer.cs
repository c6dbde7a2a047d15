using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;

namespace Motley.Commit;

/// <summary>
/// Gives back the extents of thin volumes that trims have emptied. A free slot must read as zeros whatever happens next, so an
/// extent goes only when its zeros are checkpointed and nothing has touched it since they were drained. Those that a client
/// has asked for, the <see cref="KeptExtents"/>, stay.
/// </summary>
internal sealed class Reclaimer(Store store, Committer committer, Checkpointer checkpointer, AllocationMap allocation)
{
    /// <summary>An extent is searched for data in this many pieces, since the first is likely to have some.</summary>
    private const int Pieces = 16;

    private HashSet<Extent> _trimmed = [];
    private HashSet<Extent> _examined = [];

    public event Action? FreedSpace;

    /// <summary>Whether some data that is yet to come needs the place of a range of blocks.</summary>
    public Func<VolumeEntry, long, long, bool> IsSpokenFor { get; set; } = (_, _, _) => false;

    public bool HasWork => _trimmed.Count + _examined.Count > 0;

    public void NoteWritten(VolumeEntry volume, long block, long blocks)
    {
        if (HasWork)
        {
            foreach (var extent in MappedExtents(volume, block, blocks))
            {
                _trimmed.Remove(extent);
                _examined.Remove(extent);
            }
        }
    }

    public void NoteTrimmed(VolumeEntry volume, long block, long blocks)
    {
        foreach (var extent in MappedExtents(volume, block, blocks))
        {
            _examined.Remove(extent);
            volume.KnownExtents[extent.Index] = true;
            // A staging extent lies past the end, where nobody looks for data. Whoever has trimmed all of it unmaps it.
            if (!volume.Kept.Contains(extent.Index) && extent.Index < VolumeEntry.FirstStagingExtent)
            {
                _trimmed.Add(extent);
            }
        }
    }

    /// <summary>Comes before a trim, and takes its range out of what is kept.</summary>
    public async ValueTask PrepareTrimAsync(VolumeEntry volume, long offsetBytes, long endBytes)
    {
        if (volume.IsThin && offsetBytes < endBytes)
        {
            var extentBytes = store.Metadata.Geometry.ExtentBytes;
            await KeepIfBlankAsync(volume, (int)(offsetBytes / extentBytes), offsetBytes, endBytes);
            await KeepIfBlankAsync(volume, (int)((endBytes - 1) / extentBytes), offsetBytes, endBytes);
            volume.Kept.Release(offsetBytes, endBytes);
        }
    }

    /// <summary>Runs on the commit queue.</summary>
    public async Task DrainAndReclaimAsync()
    {
        (_examined, _trimmed) = (_trimmed, _examined);

        // An extent on a redirect may read as zeros while its place holds data.
        _examined.RemoveWhere(static extent => extent.Volume.Redirects.All.Any(redirect => redirect.Extent == extent.Index));
        await committer.DrainAsync();
        foreach (var extent in _examined.ToList())
        {
            long extentBlocks = store.Metadata.Geometry.ExtentBlocks;
            if (extent.Volume.IsDropped || IsSpokenFor(extent.Volume, extent.Index * extentBlocks, (extent.Index + 1) * extentBlocks)
                || await HoldsDataAsync(extent.Volume, extent.Index))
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
        Invariant.Holds(store.RowLock.IsHeldExclusively && store.Checksums.DirtyPages.Count == 0, _examined.Count);
        foreach (var (volume, index) in _examined)
        {
            if (volume.Extents.AtOrAfter(index) is { } run && store.Metadata.TryMarkStale(run.Group))
            {
                store.Metadata.Apply(new Change.UnmapExtents(volume.Id, index, index + 1));
            }
        }

        _examined.Clear();
    }

    /// <summary>
    /// The first format has no record of kept extents. But one that the pool was opened with, and that holds only zeros before its first
    /// trim, was not emptied by trims, or it would be gone. So it is taken to have been asked for.
    /// </summary>
    private async ValueTask KeepIfBlankAsync(VolumeEntry volume, int extent, long trimOffsetBytes, long trimEndBytes)
    {
        var (start, end) = volume.RangeOf(extent);
        if ((start < trimOffsetBytes || trimEndBytes < end) && IsInDoubt() && !await HoldsDataAsync(volume, extent) && IsInDoubt())
        {
            volume.Kept.Keep(start, end);
        }

        volume.KnownExtents[extent] = true;

        bool IsInDoubt() =>
            !volume.KnownExtents[extent] && !volume.Kept.Contains(extent) && volume.Extents.Within(extent, extent + 1).Any();
    }

    private async ValueTask<bool> HoldsDataAsync(VolumeEntry volume, int extent)
    {
        var pieceBytes = Math.Max(Block.Bytes, store.Metadata.Geometry.ExtentBytes / Pieces);
        for (var (start, end) = volume.RangeOf(extent); start < end; start += pieceBytes)
        {
            if (await AllocationMap.HoldsDataAsync(allocation.DescribeAsync, volume, start, Math.Min(end, start + pieceBytes)))
            {
                return true;
            }
        }

        return false;
    }

    private IEnumerable<Extent> MappedExtents(VolumeEntry volume, long block, long blocks)
    {
        var extentBlocks = store.Metadata.Geometry.ExtentBlocks;
        var (next, last) = (block / extentBlocks, (block + blocks - 1) / extentBlocks);
        while (volume.IsThin && volume.Extents.AtOrAfter(next) is { } run && (next = Math.Max(next, run.FirstExtent)) <= last)
        {
            yield return new Extent(volume, (int)next++);
        }
    }

    private readonly record struct Extent(VolumeEntry Volume, int Index);
}
