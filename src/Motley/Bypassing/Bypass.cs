using Motley.Commits;
using Motley.Directories;
using Motley.Moving;
using Motley.Placement;
using Motley.Runtime;
using Motley.Volumes;

namespace Motley.Bypassing;

/// <summary>
/// Lets a long overwrite of one volume be written once. The log has a copy of a cell only because the old version needs its place, so
/// the stream is given other places:
/// <code>
///   1. stage   some extents past the volume's end, the spares, get blank places
///   2. diversion  what the stream writes to an extent goes to a spare, and is read from there
///   3. swap    once all of it is durable there, one commit gives the extent the spare's place
///   4. clear   the old place is zeroed in the ledger, and is the next spare
/// </code>
/// Until step 3 the extent is whole at home, so a crash leaves only staged extents to clear. A flush cannot wait for a diversion to be
/// complete, and has its blocks written home after all. In the end the spares are given up, and a group that was on loan is emptied into
/// the places that they leave.
/// </summary>
/// <param name="volume">The volume.</param>
/// <param name="store">The pool.</param>
/// <param name="jobs">Its queue.</param>
/// <param name="parts">Its data path.</param>
/// <param name="changed">Is called when diversions have ended, spares are free, or it has all ended.</param>
internal sealed class Bypass(VolumeEntry volume, Store store, JobQueue jobs, VolumeParts parts, Action changed)
{
    private const int MostSpares = 1024;
    private const long MostSpareBytes = 2L << 30;

    private readonly PriorityQueue<int, int> _spares = new();
    private readonly List<int> _used = [];
    private readonly Homecoming _homecoming = new(volume, store, parts);
    private Task _tending = Task.CompletedTask;
    private int _wantedSpares;
    private long _streamBlocks;
    private bool _isTending;
    private bool _hasWork;
    private bool _isIdle;
    private bool _isEnding;

    public bool HasEnded { get; private set; }

    private int ExtentBlocks => store.Directory.Geometry.ExtentBlocks;

    /// <summary>Returns false, and has changed nothing, if there is no room for any spare.</summary>
    public bool TryStart(long streamBlocks)
    {
        _streamBlocks = streamBlocks;
        Offer(StageSpares());
        return _spares.Count > 0;
    }

    public bool TryOpen(int extent, long streamBlocks)
    {
        if (_isEnding || _spares.Count == 0)
        {
            return false;
        }

        (_isIdle, _streamBlocks) = (false, streamBlocks);
        volume.Diversions.Add(new Diversion(extent, _spares.Dequeue(), ExtentBlocks));
        return true;
    }

    /// <summary>Returns whether spares are worth waiting for.</summary>
    public bool TryToFreeSpares()
    {
        if (!_isEnding && !_isTending && volume.Diversions.All.Any(diversion => diversion.IsComplete))
        {
            Wake();
        }

        return !_isEnding && _isTending;
    }

    /// <summary>Sees that writes which nobody flushes are stored, and ends once the stream has.</summary>
    public void Tick()
    {
        if (_isIdle)
        {
            End();
        }

        _isIdle = true;
        Wake();
    }

    public void EndDiversions()
    {
        foreach (var diversion in volume.Diversions.All)
        {
            diversion.IsDue = true;
            Wake();
        }
    }

    public void End()
    {
        _isEnding = true;
        EndDiversions();
        Wake();
    }

    /// <summary>For when the pool takes no more writes.</summary>
    public async Task AbandonAsync()
    {
        await _tending;
        volume.Diversions.All.ToList().ForEach(_homecoming.Lose);
    }

    private void Wake()
    {
        _hasWork = true;
        if (!_isTending)
        {
            _isTending = true;
            _tending = store.Vitals.RunInBackgroundAsync(TendAsync);
        }
    }

    private async Task TendAsync()
    {
        await Task.Yield();
        while (_hasWork && !HasEnded)
        {
            await store.Vitals.WaitUntilUnobstructedAsync();
            _hasWork = false;
            try
            {
                await SettleDiversionsAsync();
                changed();
                await (!_isEnding ? ClearUsedAsync() : volume.Diversions.All.Count == 0 ? RepayAsync() : Task.CompletedTask);
            }
            catch (MotleyException failure) when (failure.Error == MotleyError.NoSpace)
            {
                _hasWork = true;
            }
            catch (MotleyException failure) when (failure.Error == MotleyError.Unavailable && store.Vitals.HaltReason is null)
            {
                // Too many disks have gone. The mover clears what is left when they are back.
                HasEnded = _isEnding && volume.Diversions.All.Count == 0;
                End();
            }

            _hasWork |= volume.Diversions.AreSomeDue;
            changed();
        }

        _isTending = false;
    }

    private async Task SettleDiversionsAsync()
    {
        foreach (var diversion in volume.Diversions.All)
        {
            (diversion.IsDue, diversion.IsOld) = (diversion.IsDue || diversion.IsOld, true);
        }

        await (volume.Diversions.All.Any(CanSwap) ? jobs.RunAsync(SwapAsync) : Task.CompletedTask);
        foreach (var diversion in volume.Diversions.All.Where(diversion => diversion.IsDue && !CanSwap(diversion)).ToList())
        {
            await _homecoming.RunAsync(diversion);
            _used.Add(diversion.StandIn);
        }
    }

    private bool CanSwap(Diversion diversion) =>
        diversion.IsComplete && !volume.HasLostWrites && GroupOf(diversion.StandIn).IsAsSafeAs(GroupOf(diversion.Extent));

    private Group GroupOf(int extent) => volume.LocateHome((long)extent * ExtentBlocks, 1).Group!;

    /// <summary>Runs as a job.</summary>
    private Task SwapAsync()
    {
        var complete = volume.Diversions.All.Where(CanSwap).ToList();
        return parts.Committer.DrainAndGiveUpAsync(() =>
        {
            foreach (var diversion in complete.Where(CanSwap))
            {
                store.Directory.Apply(new Change.SwapExtents(volume.Id, diversion.Extent, diversion.StandIn));
                volume.Diversions.Remove(diversion);
                _used.Add(diversion.StandIn);
            }

            UsedRanges().ForEach(range => parts.Zeroer.DropPages(volume, range.First, range.End));

            // New spares wait for the others, so that neighbouring extents get neighbouring places.
            _used.AddRange(_isEnding ? [] : StageSpares());
        });
    }

    private async Task ClearUsedAsync()
    {
        var used = _used.ToList();
        foreach (var (first, end) in UsedRanges())
        {
            await parts.Zeroer.ClearAsync(volume, first * Block.Bytes, end * Block.Bytes);
        }

        _used.RemoveAll(used.Contains);
        Offer(used);
    }

    private void Offer(IEnumerable<int> spares) => _spares.EnqueueRange(spares.Select(spare => (spare, spare)));

    /// <summary>
    /// Stages more, if the stream has grown enough. With many spares, swaps are rare. But as many extents may have to move in the end,
    /// so they are kept to a fifth of the stream.
    /// </summary>
    private IEnumerable<int> StageSpares()
    {
        var most = Math.Clamp(MostSpareBytes / store.Directory.Geometry.ExtentBytes, 2, MostSpares);
        var wanted = (int)Math.Clamp(Math.Max(_streamBlocks / 5, store.Limits.StreamBlocks / 2) / ExtentBlocks, 2, most);
        var first = volume.StagedEnd;
        if (wanted > _wantedSpares && first <= int.MaxValue - wanted)
        {
            parts.Allocator.Lend(volume, first, first + wanted - _wantedSpares);
            _wantedSpares = wanted;
        }

        return Enumerable.Range(first, volume.StagedEnd - first);
    }

    /// <summary>The blocks of the used spares, with neighbours joined.</summary>
    private List<(long First, long End)> UsedRanges() => [.. _used.Order().Index()
        .GroupBy(spare => spare.Item - spare.Index, spare => spare.Item)
        .Select(run => ((long)run.First() * ExtentBlocks, (run.Last() + 1L) * ExtentBlocks))];

    private async Task RepayAsync()
    {
        var regrouper = new Regrouper(store, jobs, parts, pace: null);
        await regrouper.ClearAsync(volume);
        foreach (var loan in volume.Groups.Where(group => group.IsOnLoan).ToList())
        {
            var berth = Berth.ForRepaying(loan);
            if (parts.Allocator.HasRoomFor(loan, berth))
            {
                await regrouper.EmptyAsync(loan, berth);
            }
            else if (volume.Groups.All(group => Allocator.IsSound(group) && group.IsWritable))
            {
                // A thin volume has grown into the places that were left.
                store.Directory.Apply(new Change.SetOnLoan(loan.Id, IsOnLoan: false));
            }
        }

        HasEnded = true;
    }
}
