using Motley.Models.Drives;
using Motley.Primitives;

namespace Motley.Devices.Scheduling;

/// <summary>
/// Gives one disk as many requests as it can work on, and holds the rest back so that they can still be put in order.
/// <code>
///   urgent       clients' reads, if they go first
///   client  \    take turns, so that neither a batch of thousands of writes
///   commit  /    nor a flood of reads shuts the other out
///   background   when nothing else waits, or it has waited too long
/// </code>
/// A request awaits <see cref="Enter(long, Priority, bool)"/>, does its I/O, and calls <see cref="Leave"/>.
/// </summary>
internal sealed class DiskQueue(int depth, IArm? arm, SchedulingPolicy schedule, TimeProvider clock)
{
    private readonly double _msPerTick = 1000.0 / clock.TimestampFrequency;
    private readonly RequestLane _urgent = new();
    private readonly RequestLane _client = new();
    private readonly RequestLane _commit = new();
    private readonly RequestLane _background = new();
    private readonly ObjectPool<QueuedRequest> _turns = new(() => new QueuedRequest());
    private int _depth = depth;
    private Scheduler _scheduler = schedule.Scheduler;
    private int _running;
    private int _waiting;
    private bool _isCommitsTurn;
    private bool _isDispatching;
    private long _lastOffsetBytes;
    private double _backgroundSinceMs;
    private double _typicalMs;

    public IArm? Arm { get; private set; } = arm;

    /// <summary>Whether <see cref="ExpectedMs"/> is more than a guess.</summary>
    public bool KnowsArm => Arm is not null;

    /// <summary>Whether a request would have its turn at once.</summary>
    public bool IsFree => _running < _depth && _waiting == 0;

    /// <summary>Counts the requests that some client has waited for.</summary>
    public long ClientRequests { get; private set; }

    /// <summary>Counts those that have ended, whoever made them.</summary>
    public long Requests { get; private set; }

    public bool IsBusy => _running > 0;

    public double NowMs => clock.GetTimestamp() * _msPerTick;

    private bool Locates => Arm is not null && _scheduler != Scheduler.Fcfs;

    private bool ChoosesCopies => Arm is not null && _scheduler is Scheduler.Fcfs or Scheduler.RLook or Scheduler.RSatf;

    /// <summary>For a disk whose heads have just been found. It gets one request at a time from now on, in the order of RSATF.</summary>
    public void Follow(IArm found)
    {
        Invariant.Holds(Arm is null, _scheduler);
        (Arm, _depth, _scheduler) = (found, 1, Scheduler.RSatf);
        foreach (var turn in new[] { _urgent, _client, _commit, _background }.SelectMany(lane => lane.All()))
        {
            turn.Spot = found.Locate(turn.Position);
            turn.Position = turn.Spot.Cylinder;
        }
    }

    /// <summary>For a request that any of some rotational copies will serve. When its turn comes, it asks for the nearest.</summary>
    public QueuedRequest Enter(long[] offsetsBytes, Priority priority, bool isWrite)
    {
        var turn = Enter(offsetsBytes[0], priority, isWrite);
        if (!turn.IsCompleted && _scheduler == Scheduler.RSatf && Arm is { } known)
        {
            turn.Replicas = Array.ConvertAll(offsetsBytes[1..], known.Locate);
        }

        return turn;
    }

    public QueuedRequest Enter(long offsetBytes, Priority priority, bool isWrite)
    {
        ClientRequests += priority is Priority.Commit or Priority.Background ? 0 : 1;
        if (IsFree)
        {
            (_running, _lastOffsetBytes) = (_running + 1, offsetBytes);
            return QueuedRequest.Now;
        }

        var spot = Locates ? Arm!.Locate(offsetBytes) : default;
        var turn = _turns.Rent();
        (turn.Position, turn.Spot, turn.Replicas, turn.IsWrite) = (Locates ? spot.Cylinder : offsetBytes, spot, null, isWrite);
        if (priority == Priority.Background && _background.IsEmpty)
        {
            _backgroundSinceMs = NowMs;
        }

        _waiting++;
        LaneOf(priority).Add(turn);
        return turn;
    }

    /// <summary>Takes back a request that still waits.</summary>
    public void Withdraw(QueuedRequest turn, Priority priority)
    {
        LaneOf(priority).Remove(turn);
        _waiting--;
    }

    /// <summary>Which of some rotational copies the request that has the turn should go to.</summary>
    public int Nearest(long[] offsetsBytes, bool isWrite)
    {
        var (nearest, leastMs) = (0, double.MaxValue);
        for (var copy = 0; copy < offsetsBytes.Length && offsetsBytes.Length > 1 && ChoosesCopies; copy++)
        {
            var ms = Arm!.PositioningMs(StartMs(), Arm.Locate(offsetsBytes[copy]), isWrite);
            (nearest, leastMs) = ms < leastMs ? (copy, ms) : (nearest, leastMs);
        }

        return nearest;
    }

    /// <param name="tookMs">How long the disk took, or zero if it answered at once.</param>
    public void Leave(double tookMs)
    {
        Invariant.Holds(_running > 0, Requests);
        (_running, Requests) = (_running - 1, Requests + 1);
        _typicalMs += (tookMs - _typicalMs) / 16;

        // A request that is resumed may end at once, and must not recurse into the next.
        if (_isDispatching)
        {
            return;
        }

        for (_isDispatching = true; _running < _depth && _waiting > 0;)
        {
            var nowMs = StartMs();
            var turn = NextLane(nowMs).Take(_scheduler, Arm, Locates ? Arm!.Cylinder : _lastOffsetBytes, nowMs);
            (_running, _waiting, _lastOffsetBytes) = (_running + 1, _waiting - 1, turn.Position);
            _turns.Return(turn);
            turn.Resume();
        }

        _isDispatching = false;
    }

    /// <summary>Waits for a turn of background work, and passes it up. What is asked for next is unlikely to delay anyone.</summary>
    public async ValueTask WaitForLullAsync(long offsetBytes)
    {
        await Enter(offsetBytes, Priority.Background, isWrite: true);
        Leave(_typicalMs);
    }

    /// <summary>About how long a read would take if it were asked for now.</summary>
    public double ExpectedMs(long offsetBytes)
    {
        if (Arm is null)
        {
            // The estimate fades, or a disk that once looked slow would never be tried again.
            return (_running + _waiting + 1) * (_typicalMs *= 0.999);
        }

        var startMs = StartMs();
        return startMs - NowMs + (_waiting * _typicalMs) + Arm.PositioningMs(startMs, Arm.Locate(offsetBytes), isWrite: false);
    }

    private double StartMs() => Math.Max(NowMs, Arm?.FreeAtMs ?? 0);

    private RequestLane LaneOf(Priority priority) => priority switch
    {
        Priority.Read or Priority.FailFastRead when schedule.ReadsFirst => _urgent,
        Priority.Read or Priority.FailFastRead or Priority.Write => _client,
        Priority.Commit => _commit,
        _ => _background,
    };

    private RequestLane NextLane(double nowMs)
    {
        var othersWait = !(_urgent.IsEmpty && _client.IsEmpty && _commit.IsEmpty);
        if (!_background.IsEmpty && (!othersWait || nowMs - _backgroundSinceMs > schedule.BackgroundPatienceMs))
        {
            _backgroundSinceMs = nowMs;
            return _background;
        }

        _isCommitsTurn = !_isCommitsTurn;
        return !_urgent.IsEmpty ? _urgent : _client.IsEmpty || (_isCommitsTurn && !_commit.IsEmpty) ? _commit : _client;
    }
}
