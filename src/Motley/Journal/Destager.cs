using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Journal;

/// <summary>
/// Decides when the journal's entries are put in place, and which, and then retires the segments that they leave.
/// </summary>
/// <remarks>
/// It sweeps each volume in the order of its blocks, a slice at a time, from one entry of the oldest segment to the next. A slice takes
/// the younger entries on its way too. So the fuller the journal, the shorter the seeks, and the more writes share a checksum page.
/// A hard disk cannot append and sweep at once without seeking for each, so it sweeps only while clients are quiet or have to wait.
/// </remarks>
internal sealed class Destager
{
    /// <summary>No request for this long means that the disks have time to spare.</summary>
    private static readonly TimeSpan QuietTime = TimeSpan.FromMilliseconds(50);

    /// <summary>Slices grow while they take less than this.</summary>
    private static readonly TimeSpan SliceTime = TimeSpan.FromSeconds(2.5);
    private static readonly TimeSpan FirstRetry = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan LongestRetry = TimeSpan.FromMinutes(30);

    private readonly PoolMetadata _metadata;
    private readonly PoolRunState _runState;
    private readonly Limits _limits;
    private readonly JournalIndex _index;
    private readonly SegmentAllocator _segments;
    private readonly JournalAppender _appender;
    private readonly SliceWriter _slices;
    private readonly ExecutorTimer _quietTimer;
    private readonly ExecutorTimer _retryTimer;
    private Task _work = Task.CompletedTask;
    private TimeSpan _retryWait = FirstRetry;
    private long? _requestsAtLastLook;
    private bool _hasStarted;
    private bool _isQuiet;
    private int _sliceBlocks;

    public Destager(
        PoolMetadata metadata, PoolRunState runState, Limits limits, JournalIndex index, SegmentAllocator segments,
        JournalAppender appender,
        SliceWriter slices)
    {
        (_metadata, _runState, _limits, _index) = (metadata, runState, limits, index);
        (_segments, _appender, _slices) = (segments, appender, slices);
        (_quietTimer, _retryTimer) = (new ExecutorTimer(runState.Clock, LookForQuiet), new ExecutorTimer(runState.Clock, Retry));
        appender.Appended += Wake;
        runState.LostDisk += Wake;
        runState.Recovered += Retry;
    }

    /// <summary>Raised when segments have left their disks.</summary>
    public event Action? Retired;

    private bool IsUrgent => _index.Active.Exists(journal => !journal.IsStuck
        && journal.Shares.Exists(share => share.Segment.IsDue || _segments.IsImpaired(share.Segment)));

    private VolumeJournal? Starved =>
        _index.Active.Find(journal => journal is { IsStuck: false, Pending: [_, ..] } && _appender.IsStarved(journal));

    /// <summary>Is called once the journal has been replayed. Until then a segment that has yet to be read would look empty.</summary>
    public void Start()
    {
        _hasStarted = true;
        Wake();
    }

    /// <summary>Starts whatever is due.</summary>
    public void Wake()
    {
        if (_hasStarted && _work.IsCompleted && (_index.Active.Count > 0 || _metadata.Segments.Count > 0))
        {
            _work = _runState.RunInBackgroundAsync(WorkAsync);
        }
    }

    /// <summary>Returns once no segment is impaired, or those that are cannot be emptied, or it is no longer wanted.</summary>
    public async Task MendAsync(Func<bool> isWanted)
    {
        for (Retry(); isWanted() && (IsUrgent || _metadata.Segments.Exists(IsLeftOver)); await _index.Changed.NextAsync())
        {
            _runState.ThrowIfSuspended();
        }
    }

    /// <summary>The same for every segment that there is now.</summary>
    public Task DrainAsync(Func<bool> isWanted)
    {
        _metadata.Segments.ForEach(segment => (segment.IsDue, segment.IsOpen) = (true, false));
        return MendAsync(isWanted);
    }

    /// <summary>Puts all that a volume has written so far in place, or throws.</summary>
    public async Task DrainAsync(VolumeJournal journal)
    {
        journal.ThrowIfIncomplete();
        await _appender.FlushAsync(journal);
        var shares = journal.Shares.ToList();
        shares.ForEach(share => share.Segment.IsDue = true);
        await MendAsync(() => shares.Exists(journal.Shares.Contains));
        if (shares.Exists(journal.Shares.Contains) && journal.Obstacle is { } obstacle)
        {
            throw obstacle.Copy();
        }
    }

    /// <summary>Runs last on the commit queue.</summary>
    public Task StopAsync()
    {
        _quietTimer.Stop();
        _retryTimer.Stop();
        return _work;
    }

    /// <summary>Tries the volumes that are stuck again.</summary>
    public void Retry()
    {
        _index.Active.ForEach(journal => journal.Obstacle = null);
        _slices.ForgetFailures();
        _index.Review();
        Wake();
    }

    private bool IsLeftOver(JournalSegment segment) => segment.Volumes is [] && (segment.IsDue || _segments.IsImpaired(segment));

    private void LookForQuiet()
    {
        if (_runState.HaltReason is null && _index.Oldest is { } oldest
            && _runState.Clock.GetElapsedTime(oldest.StartTime) >= _limits.WritebackPeriod)
        {
            (_isQuiet, _requestsAtLastLook) = (_requestsAtLastLook == _index.Requests, _index.Requests);
            _quietTimer.Set(QuietTime);
        }
        else
        {
            _requestsAtLastLook = null;
        }

        Wake();
    }

    private async Task WorkAsync()
    {
        for (var hasMore = true; hasMore;)
        {
            await Task.Yield();
            await _runState.WaitUntilResumedAsync();
            try
            {
                hasMore = await TryStepAsync();
            }
            catch (MotleyException) when (_runState is { HaltReason: null, IsClosing: false })
            {
                // The pool is suspended, which is outwaited.
            }
        }

        if (_requestsAtLastLook is null && _index.Oldest is { } oldest)
        {
            _quietTimer.Set(_limits.WritebackPeriod - _runState.Clock.GetElapsedTime(oldest.StartTime));
        }
    }

    private async Task<bool> TryStepAsync()
    {
        _metadata.Segments.FindAll(segment => segment.Volumes is [] || _segments.IsImpaired(segment))
            .ForEach(segment => segment.IsOpen = false);
        if (_segments.CanRetire())
        {
            await _segments.RetireAsync();
            Retired?.Invoke();
            _appender.Wake();
            return true;
        }

        // With no room for an append, and nothing older in the way, entries go in place straight from memory.
        var starved = Starved;
        if (starved is { Shares: [], IsBusy: false })
        {
            await DestageAsync(starved, [.. starved.Pending.Take(_limits.AppendBlocks)]);
            return true;
        }

        var isDue = _index.IsFull || starved is not null || (_isQuiet && _requestsAtLastLook == _index.Requests) || IsUrgent;
        if (!isDue || _index.Oldest is not { } oldest)
        {
            return false;
        }

        oldest.IsOpen = false;
        if (_index.WaitingIn(oldest).FirstOrDefault(journal => journal.Shares[0].Unsettled > 0) is { } waiting)
        {
            await DestageAsync(waiting, NextSlice(waiting));
            return true;
        }

        return _segments.CanRetire();
    }

    private List<JournalEntry> NextSlice(VolumeJournal journal)
    {
        var first = journal.Between(journal.Cursor, long.MaxValue).Concat(journal.Between(0, journal.Cursor))
            .FirstOrDefault(entry => entry.Share == journal.Shares[0] && IsReady(entry));
        _sliceBlocks = Math.Min(Math.Max(_sliceBlocks, _limits.DestageBlocks * _metadata.Disks.Count), _limits.CacheBlocks * 2 / 3);
        List<JournalEntry> slice = first is null ? [] : [.. journal.Between(first.Block, long.MaxValue).Where(IsReady).Take(_sliceBlocks)];
        journal.Cursor = slice is [.., var last] ? last.Block + 1 : 0;
        return slice;

        bool IsReady(JournalEntry entry) => entry is { Share: not null, IsSettled: false } && !_slices.HasFailed(entry)
                    && journal.IsNext(entry);
    }

    private async Task DestageAsync(VolumeJournal journal, List<JournalEntry> slice)
    {
        var startTime = _runState.Clock.GetTimestamp();
        try
        {
            await _slices.WriteAsync(journal, slice);
            _index.Credit = slice.Count / 2;
            var isQuick = _runState.Clock.GetElapsedTime(startTime) < SliceTime;
            _sliceBlocks = !isQuick ? _sliceBlocks * 4 / 5 : Math.Max(_sliceBlocks, slice.Count * 5 / 4);
            _retryWait = slice.Exists(entry => !entry.IsSettled) ? _retryWait : FirstRetry;
        }
        catch (MotleyException failure) when (!_runState.IsSuspended && !failure.IsHostFull)
        {
            journal.Obstacle = failure;
            _retryTimer.Set(_retryWait);
            _retryWait = TimeSpan.FromTicks(Math.Min(LongestRetry.Ticks, 2 * _retryWait.Ticks));
        }
        finally
        {
            _index.Review();
            _appender.Wake();
        }
    }
}
