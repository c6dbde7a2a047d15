using Motley.Commit;
using Motley.Membership;
using Motley.Metadata;
using Motley.Placement;
using Motley.Primitives;
using Motley.Rows;
using Motley.Volumes.Migration;

namespace Motley.Volumes.Redirects;

/// <summary>
/// Lets a long overwrite of one volume be written once. The log has a copy of a cell only because the old version needs its place, so
/// the stream is given other places: <see cref="StagingExtents"/>. What it writes to an extent goes to one of those, and is read from
/// there. Once all of it is durable they are swapped, and the old place is zeroed and takes the next extent.
/// <para>
/// A flush cannot wait for a redirect to be complete, and has its blocks written in place after all. In the end the staging
/// extents are given up. A staging group stays for the next stream, until its room is wanted and it is emptied into the places they left.
/// </para>
/// </summary>
internal sealed class StreamRedirect(
    VolumeEntry volume,
    PoolMetadata metadata,
    Limits limits,
    PoolRunState runState,
    CommitQueue commits,
    Committer committer,
    Allocator allocator,
    VolumeZeroer zeroer,
    StagingExtents staging,
    RedirectCopyBack copyBack,
    ExtentMigrator migrator,
    Action changed)
{
    private const int MostExtents = 8192;
    private const long MostBytes = 2L << 30;

    private readonly PriorityQueue<int, int> _free = new();
    private readonly List<int> _used = [];
    private Task _work = Task.CompletedTask;
    private int _wantedExtents;
    private long _streamBlocks;
    private bool _isWorking;
    private bool _hasWork;
    private bool _isIdle;
    private bool _isEnding;
    private bool _releasesGroups;
    private int _ticks;

    public bool HasEnded { get; private set; }

    private int ExtentBlocks => metadata.Geometry.ExtentBlocks;

    /// <summary>Returns false, and has changed nothing, if there is no room for any spare.</summary>
    public bool TryStart(long streamBlocks)
    {
        _streamBlocks = streamBlocks;
        Offer(StageMore());
        return _free.Count > 0;
    }

    public bool TryOpen(int extent, long streamBlocks)
    {
        if (_isEnding || _free.Count == 0)
        {
            return false;
        }

        (_isIdle, _streamBlocks) = (false, streamBlocks);
        volume.Redirects.Add(new ExtentRedirect(extent, _free.Dequeue(), ExtentBlocks));
        return true;
    }

    /// <summary>Returns whether staging extents are worth waiting for.</summary>
    public bool TryToFreeExtents()
    {
        if (!_isEnding && !_isWorking && volume.Redirects.All.Any(redirect => redirect.IsComplete))
        {
            Wake();
        }

        return !_isEnding && _isWorking;
    }

    /// <summary>Sees that writes which nobody flushes are stored, and ends once the stream has.</summary>
    public void Tick()
    {
        if (_isIdle)
        {
            End(releasesGroups: false);
        }
        else if (++_ticks % WritebackTimer.StreamPeriods == 0)
        {
            Wake();
        }

        _isIdle = true;
    }

    public void EndRedirects()
    {
        foreach (var redirect in volume.Redirects.All)
        {
            redirect.IsDue = true;
            Wake();
        }
    }

    public void End(bool releasesGroups)
    {
        (_isEnding, _releasesGroups) = (true, _releasesGroups || releasesGroups);
        EndRedirects();
        Wake();
    }

    /// <summary>For when the pool takes no more writes.</summary>
    public async Task AbandonAsync()
    {
        await _work;
        volume.Redirects.All.ToList().ForEach(copyBack.Lose);
    }

    private void Wake()
    {
        _hasWork = true;
        if (!_isWorking)
        {
            _isWorking = true;
            _work = runState.RunInBackgroundAsync(WorkAsync);
        }
    }

    private async Task WorkAsync()
    {
        await Task.Yield();
        while (_hasWork && !HasEnded)
        {
            await runState.WaitUntilResumedAsync();
            _hasWork = false;
            try
            {
                await SettleRedirectsAsync();
                changed();
                if (!_isEnding)
                {
                    await ClearUsedAsync();
                }
                else if (volume.Redirects.All.Count == 0)
                {
                    await ReleaseAsync();
                }
            }
            catch (MotleyException failure) when (failure.Error == MotleyError.NoSpace)
            {
                _hasWork = true;
            }
            catch (MotleyException failure) when (failure.Error == MotleyError.Unavailable && runState.HaltReason is null)
            {
                // Too many disks have gone. The job scheduler clears what is left when they are back.
                HasEnded = _isEnding && volume.Redirects.All.Count == 0;
                End(releasesGroups: true);
            }

            _hasWork |= volume.Redirects.AreSomeDue;
            changed();
        }

        _isWorking = false;
    }

    private async Task SettleRedirectsAsync()
    {
        foreach (var redirect in volume.Redirects.All)
        {
            (redirect.IsDue, redirect.IsOld) = (redirect.IsDue || redirect.IsOld, true);
        }

        if (volume.Redirects.All.Any(CanSwap))
        {
            await commits.RunAsync(SwapAsync);
        }

        foreach (var redirect in volume.Redirects.All.Where(redirect => redirect.IsDue && !CanSwap(redirect)).ToList())
        {
            await copyBack.RunAsync(redirect);
            _used.Add(redirect.StagingExtent);
        }
    }

    private bool CanSwap(ExtentRedirect redirect) =>
        redirect.IsComplete && StagingExtents.CanSwap(volume, redirect.Extent, redirect.StagingExtent);

    /// <summary>Runs on the commit queue.</summary>
    private Task SwapAsync()
    {
        commits.AssertRunning();
        var complete = volume.Redirects.All.Where(CanSwap).ToList();
        return committer.DrainAndGiveUpAsync(() =>
        {
            foreach (var redirect in complete.Where(CanSwap))
            {
                staging.Swap(volume, redirect.Extent, redirect.StagingExtent);
                volume.Redirects.Remove(redirect);
                _used.Add(redirect.StagingExtent);
            }

            UsedRanges().ForEach(range => zeroer.DropPages(volume, range.First, range.End));

            // New staging extents wait for the others, so that neighbouring extents get neighbouring places.
            if (!_isEnding)
            {
                _used.AddRange(StageMore());
            }
        });
    }

    /// <summary>One that shares a checksum page with a neighbour costs flushes to use, and is left while there are enough others.</summary>
    private async Task ClearUsedAsync()
    {
        var used = _used.ToList();
        var blank = used.Where(extent => AllocationMap.BlankBlocks(volume, (long)extent * ExtentBlocks, ExtentBlocks) == ExtentBlocks)
            .ToHashSet();
        if (_free.Count + blank.Count >= 8 * (used.Count - blank.Count))
        {
            _used.RemoveAll(blank.Contains);
            Offer(blank);
            return;
        }

        foreach (var (first, end) in UsedRanges())
        {
            await zeroer.ClearAsync(volume, first * Block.Bytes, end * Block.Bytes);
        }

        _used.RemoveAll(used.Contains);
        Offer(used);
    }

    private void Offer(IEnumerable<int> extents) => _free.EnqueueRange(extents.Select(extent => (extent, extent)));

    /// <summary>
    /// Stages more, if the stream has grown enough. With many staging extents, swaps and their flushes are rare. On tmpfs a flush is
    /// free, and it is touching new pages that is slow, so there they are kept to a fifth of the stream.
    /// </summary>
    private IEnumerable<int> StageMore()
    {
        var most = Math.Clamp(MostBytes / metadata.Geometry.ExtentBytes, 2, MostExtents);
        var wantedBlocks = metadata.Disks.All(disk => disk.IsInMemory)
            ? Math.Max(_streamBlocks / 5, limits.StreamBlocks / 2)
            : 4 * Math.Max(_streamBlocks, limits.StreamBlocks);
        var wanted = (int)Math.Clamp(wantedBlocks / ExtentBlocks, 2, most);
        var first = volume.StagingEnd;
        if (wanted > _wantedExtents && first <= int.MaxValue - wanted)
        {
            allocator.StageBriefly(volume, first, first + wanted - _wantedExtents);
            _wantedExtents = wanted;
        }

        return Enumerable.Range(first, volume.StagingEnd - first);
    }

    /// <summary>The blocks of the used staging extents, with neighbours joined.</summary>
    private List<(long First, long End)> UsedRanges() => [.. _used.Order().Index()
        .GroupBy(extent => extent.Item - extent.Index, extent => extent.Item)
        .Select(run => ((long)run.First() * ExtentBlocks, (run.Last() + 1L) * ExtentBlocks))];

    private async Task ReleaseAsync()
    {
        await staging.ClearAsync(volume);
        KeepGroupsThatAreNeeded();

        // A thin volume would grow into the places that were left, and could then never give back what it has borrowed.
        _releasesGroups |= volume.IsThin && metadata.Disks.Any(disk => metadata.SlabsAboveReserve(disk) < 0);
        foreach (var stagingGroup in volume.Groups.Where(group => group.IsStaging && _releasesGroups).ToList())
        {
            var constraint = PlacementConstraint.ForReleasing(stagingGroup);
            if (allocator.HasRoomFor(stagingGroup, constraint))
            {
                await migrator.EmptyAsync(stagingGroup, constraint);
            }
            else if (volume.Groups.All(group => Allocator.IsSound(group) && group.IsWritable))
            {
                // A thin volume has grown into the places that were left.
                metadata.Apply(new Change.SetStaging(stagingGroup.Id, IsStaging: false));
            }
        }

        Invariant.Holds(volume.Redirects.All.Count == 0, volume.Name);
        HasEnded = true;
    }

    /// <summary>
    /// Those whose extents have nowhere to go back to become ordinary groups, and so do those that a thin volume can grow into. The first
    /// may have borrowed, and so is the last.
    /// </summary>
    private void KeepGroupsThatAreNeeded()
    {
        var groups = volume.Groups.Where(group => group.IsStaging).OrderBy(group => group.Id).ToList();
        var isSound = volume.Groups.All(Allocator.IsSound);
        var lacking = groups.Sum(group => group.UsedSlots.SetCount)
            - volume.GroupsWithRoom.Where(group => !group.IsStaging).Sum(group => group.Shape.Extents - group.UsedSlots.SetCount);
        foreach (var group in groups.Skip(1).OrderByDescending(group => group.UsedSlots.SetCount).Concat(groups.Take(1)))
        {
            var hasBorrowed = group.Slabs.Any(slab => metadata.SlabsAboveReserve(slab.Disk) < 0);
            if ((lacking > 0 || (volume.IsThin && !hasBorrowed && !_releasesGroups)) && isSound)
            {
                metadata.Apply(new Change.SetStaging(group.Id, IsStaging: false));
                lacking -= group.Shape.Extents;
            }
        }
    }
}
