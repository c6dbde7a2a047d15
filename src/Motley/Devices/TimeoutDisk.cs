using System.Runtime.CompilerServices;
using Motley.Devices.Tracking;
using Motley.Models.Drives;
using Motley.Primitives;

namespace Motley.Devices;

/// <summary>
/// Keeps a slow or hung disk from holding up the pool.
/// <code>
///   slow      its reads take long, on average     read around it where that can be done
///   stalled   it has answered nothing of late     as above, and reads that have another way are abandoned
///   hung      it has made no progress too long    every request ends at once, from then on
///   awaited   the same, but it is needed          wait on
/// </code>
/// Any answer is progress, an error too, and so are bytes on their way to or from a remote disk. A long queue is thus no fault. But a
/// disk that keeps one request while it answers others that were made much later has lost that one, which counts as no progress.
/// <para>
/// A request cannot be taken back from the kernel, so the disk never sees the caller's buffers: it gets copies, which it keeps for as
/// long as it likes. Time is counted in ticks, so a process that was stopped or suspended does not wake to find its disks hung.
/// </para>
/// </summary>
internal sealed class TimeoutDisk : IDisk
{
    private const double TickMs = 100;

    /// <summary>Several times what any sound disk takes for a mebibyte.</summary>
    private const double SlowReadMs = 150;

    /// <summary>A disk that is read around shows nothing of its speed, so its bad name halves in this time.</summary>
    private const double ForgivenMs = 10_000;

    /// <summary>For how many timeouts a request may be overtaken.</summary>
    private const int OvertakenTimeouts = 4;

    /// <summary>Finding out whether a disk is needed takes a look at every group.</summary>
    private const int TicksPerQuestion = 5;

    private readonly LinkedList<TimedRequest> _waits = [];
    private readonly BlockPool _copies;
    private readonly TimeProvider _clock;
    private readonly Limits _limits;
    private readonly ExecutorTimer _timer;
    private IDisk _disk;
    private long _ticks;
    private bool _isTicking;
    private bool _isGivenUp;
    private bool _hasHung;
    private bool _isNeeded;
    private long _nextQuestionTicks;
    private long _lastNeededTicks;
    private long _progress;
    private long _lastProgressTicks;
    private long _newestAnsweredTicks;
    private long _lastAnswerTicks;
    private long _lastAnswerTime;
    private long _lastReadTime;
    private double _readMs;

    public TimeoutDisk(IDisk disk, BlockPool copies, TimeProvider clock, Limits limits)
    {
        (Inner, _disk, _copies, _clock, _limits, _timer) = (disk, disk, copies, clock, limits, new ExecutorTimer(clock, Tick));
        disk.SetPatience(limits.HangAfter, isNeeded: false);
    }

    /// <summary>Raised when <see cref="IsAwaited"/> becomes true.</summary>
    public event Action? Awaited;

    private enum RequestKind
    {
        Read,
        FailFastRead,
        Write,
        Flush,
    }

    public IDisk Inner { get; }

    public string Path => _disk.Path;

    public ulong Inode => _disk.Inode;

    public long SizeBytes => _disk.SizeBytes;

    public int QueueDepth => _disk.QueueDepth;

    public IArm? Arm => _disk.Arm;

    /// <summary>Is asked about <see cref="Inner"/> while that is in trouble.</summary>
    public Func<IDisk, bool> IsNeeded { get; init; } = _ => false;

    private ObjectPool<TimedRequest> IdleWaits => field ??= new(() => new TimedRequest(this));

    public bool IsStalled { get; private set; }

    public bool IsAwaited { get; private set; }

    /// <summary>For how long it has had its oldest request.</summary>
    public TimeSpan LongestWait => Since(_waits.First?.Value.StartTicks ?? _ticks);

    public bool IsSlow => IsStalled || HasSlowReads;

    public bool HasSlowReads => _readMs > SlowReadMs && FadedReadMs > SlowReadMs;

    private double FadedReadMs => _readMs * Math.Pow(0.5, _clock.GetElapsedTime(_lastReadTime).TotalMilliseconds / ForgivenMs);

    public ValueTask<IoStatus> ReadAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> targets) =>
        Start(RequestKind.Read, offsetBytes, targets);

    /// <summary>Ends as <see cref="IoStatus.Abandoned"/> if the disk stalls.</summary>
    public ValueTask<IoStatus> ReadFailFastAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> targets) =>
        IsStalled && !_hasHung ? new(IoStatus.Abandoned) : Start(RequestKind.FailFastRead, offsetBytes, targets);

    public ValueTask<IoStatus> WriteAsync(long offsetBytes, ReadOnlyMemory<Memory<byte>> sources) =>
        Start(RequestKind.Write, offsetBytes, sources);

    public ValueTask<IoStatus> FlushAsync() => Start(RequestKind.Flush, 0, default);

    /// <summary>Sends all requests through a head tracker from now on. Its own reads get a watch of their own.</summary>
    public TrackedDisk StartTracking()
    {
        var tracker = new TrackedDisk(new TimeoutDisk(Inner, _copies, _clock, _limits) { IsNeeded = IsNeeded }, _clock);
        _disk = tracker;
        return tracker;
    }

    public void StopTracking() => _disk = Inner;

    /// <summary>Takes the disk for hung from the next tick on.</summary>
    public void StopWaiting() => _isGivenUp = true;

    /// <summary>Does nothing: whoever opened the disk closes it.</summary>
    public ValueTask DisposeAsync() => default;

    private ValueTask<IoStatus> Start(RequestKind kind, long offsetBytes, ReadOnlyMemory<Memory<byte>> buffers)
    {
        if (_hasHung)
        {
            return new(IoStatus.Hung);
        }

        if (!_isTicking)
        {
            _isTicking = true;
            _timer.Repeat(TimeSpan.FromMilliseconds(TickMs));
        }

        var wait = IdleWaits.Rent();
        return wait.Start(kind, offsetBytes, buffers);
    }

    /// <summary>A read is charged only the time since the answer before it, so a long queue is not mistaken for a slow disk.</summary>
    private void NoteAnswer(bool isRead, long startTime, long startTicks)
    {
        var now = _clock.GetTimestamp();
        if (isRead)
        {
            // One long wait, such as for a drive to spin up, is not enough.
            var tookMs = Math.Min(4 * SlowReadMs, _clock.GetElapsedTime(Math.Max(startTime, _lastAnswerTime), now).TotalMilliseconds);
            (_readMs, _lastReadTime) = (((7 * FadedReadMs) + tookMs) / 8, now);
        }

        (IsStalled, _lastAnswerTicks, _lastAnswerTime) = (false, _ticks, now);
        (_lastProgressTicks, _newestAnsweredTicks) = (_ticks, Math.Max(_newestAnsweredTicks, startTicks));
        IsAwaited &= _waits.Count > 0;
    }

    private void Tick()
    {
        _ticks++;
        if (_waits.First?.Value is not { } oldest || _hasHung)
        {
            _isTicking = IsAwaited = false;
            SetNeeded(false);
            _timer.Clear();
            return;
        }

        IsStalled = Since(_lastAnswerTicks) > _limits.StallAfter && Since(oldest.StartTicks) > _limits.StallAfter;
        if (_isGivenUp || Since(oldest.StartTicks) > _limits.StallAfter || Since(oldest.StartTicks) > _limits.HangAfter)
        {
            Judge(oldest);
            EndOverdueWaits();
        }
        else
        {
            IsAwaited = false;
            SetNeeded(false);
        }
    }

    private void Judge(TimedRequest oldest)
    {
        if (Inner.Progress is var progress && progress != _progress)
        {
            (_progress, _lastProgressTicks) = (progress, _ticks);
        }

        if (_ticks >= _nextQuestionTicks)
        {
            _nextQuestionTicks = _ticks + TicksPerQuestion;
            SetNeeded(IsNeeded(Inner));
        }

        // A flush may have a large cache to write.
        var timeout = (_waits.Any(wait => wait.Kind == RequestKind.Flush) ? 2 : 1) * _limits.HangAfter;
        var isOverdue = Since(Math.Max(_lastProgressTicks, oldest.StartTicks)) > timeout
            || Since(oldest.StartTicks) - Since(_newestAnsweredTicks) > OvertakenTimeouts * timeout;

        // Of disks that stalled together, one answers first. The others get a whole timeout from then on.
        _lastNeededTicks = _isNeeded ? _ticks : _lastNeededTicks;
        _hasHung = _isGivenUp || (isOverdue && Since(_lastNeededTicks) > _limits.HangAfter);
        (var wasAwaited, IsAwaited) = (IsAwaited, isOverdue && !_hasHung);
        if (IsAwaited && !wasAwaited)
        {
            Awaited?.Invoke();
        }
    }

    private void SetNeeded(bool isNeeded)
    {
        if (_isNeeded != isNeeded)
        {
            _isNeeded = isNeeded;
            Inner.SetPatience(_limits.HangAfter, isNeeded);
        }
    }

    private void EndOverdueWaits()
    {
        var overdue = _waits.Where(wait => _hasHung || (wait.Kind == RequestKind.FailFastRead && IsOverdue(wait)));
        foreach (var answer in overdue.Select(wait => wait.TakeAnswer()).ToList())
        {
            answer?.SetResult(_hasHung ? IoStatus.Hung : IoStatus.Abandoned);
        }

        // A drive can also brood over one sector while it serves others.
        bool IsOverdue(TimedRequest wait) => IsStalled || Since(wait.StartTicks) > 4 * _limits.StallAfter;
    }

    private TimeSpan Since(long ticks) => TimeSpan.FromMilliseconds((_ticks - ticks) * TickMs);

    private sealed class RequestOutcome : Promise<IoStatus>
    {
        protected override void Recycle() => SharedPool<RequestOutcome>.Return(this);
    }

    /// <summary>One request, until the disk ends it. Its caller may have had an answer long before that.</summary>
    private sealed class TimedRequest
    {
        private readonly TimeoutDisk _timed;
        private readonly LinkedListNode<TimedRequest> _node;
        private readonly BounceBuffers _copies;
        private readonly Action _end;
        private RequestOutcome? _answer;
        private ReadOnlyMemory<Memory<byte>> _buffers;
        private ValueTaskAwaiter<IoStatus> _request;
        private long _startTime;

        public TimedRequest(TimeoutDisk timed) =>
            (_timed, _node, _copies, _end) = (timed, new(this), new BounceBuffers(timed._copies), End);

        public RequestKind Kind { get; private set; }

        public long StartTicks { get; private set; }

        private bool IsRead => Kind is RequestKind.Read or RequestKind.FailFastRead;

        public ValueTask<IoStatus> Start(RequestKind kind, long offsetBytes, ReadOnlyMemory<Memory<byte>> buffers)
        {
            (Kind, StartTicks, _startTime, _buffers) = (kind, _timed._ticks, _timed._clock.GetTimestamp(), buffers);
            var answer = _answer = SharedPool<RequestOutcome>.Rent();
            _timed._waits.AddLast(_node);
#pragma warning disable CA2012 // Its result is taken once, at the end.
            _request = Ask(_timed._disk, offsetBytes).GetAwaiter();
#pragma warning restore CA2012
            if (_request.IsCompleted)
            {
                End();
            }
            else
            {
                _request.UnsafeOnCompleted(_end);
            }

            return answer.Task;
        }

        /// <summary>Null if the caller has had it. Otherwise the caller's buffers are left alone from now on.</summary>
        public RequestOutcome? TakeAnswer()
        {
            (var answer, _answer, _buffers) = (_answer, null, default);
            return answer;
        }

        private ValueTask<IoStatus> Ask(IDisk disk, long offsetBytes)
        {
            try
            {
                _copies.RentFor(_buffers.Span);
                if (Kind == RequestKind.Write)
                {
                    _copies.CopyFrom(_buffers.Span);
                }

                return IsRead ? disk.ReadAsync(offsetBytes, _copies.Blocks)
                    : Kind == RequestKind.Write ? disk.WriteAsync(offsetBytes, _copies.Blocks)
                    : disk.FlushAsync();
            }
            catch (Exception bug)
            {
                return ValueTask.FromException<IoStatus>(bug);
            }
        }

        private void End()
        {
            IoStatus status;
            _timed._waits.Remove(_node);
            try
            {
                status = _request.GetResult();
                if (IsRead && status == IoStatus.Ok)
                {
                    _copies.CopyTo(_buffers.Span);
                }
            }
            catch (Exception bug)
            {
                TakeAnswer()?.SetException(bug);
                return;
            }

            _timed.NoteAnswer(IsRead, _startTime, StartTicks);
            _copies.Return();
            _timed.IdleWaits.Return(this);
            TakeAnswer()?.SetResult(status);
        }
    }
}
