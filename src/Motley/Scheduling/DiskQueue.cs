using Motley.Models.Drives;

namespace Motley.Scheduling;

/// <summary>
/// Gives one disk as many requests as it can work on, and holds the rest back so that they can still be put in order.
/// <code>
///   urgent       clients' reads, if they go first
///   client  \    take turns, so that neither a batch of thousands of writes
///   commit  /    nor a flood of reads shuts the other out
///   background   when nothing else waits, or it has waited too long
/// </code>
/// A request awaits <see cref="Enter"/>, does its I/O, and calls <see cref="Leave"/>.
/// </summary>
internal sealed class DiskQueue(int depth, IArm? arm, Schedule schedule, TimeProvider clock)
{
    private readonly double _msPerTick = 1000.0 / clock.TimestampFrequency;
    private readonly Lane _urgent = new(schedule.Scheduler, arm);
    private readonly Lane _client = new(schedule.Scheduler, arm);
    private readonly Lane _commit = new(schedule.Scheduler, arm);
    private readonly Lane _background = new(schedule.Scheduler, arm);
    private readonly bool _locates = arm is not null && schedule.Scheduler != Scheduler.Fcfs;
    private int _running;
    private int _waiting;
    private bool _isCommitsTurn;
    private bool _isDispatching;
    private long _lastOffsetBytes;
    private double _backgroundSinceMs;
    private double _typicalMs;

    /// <summary>Whether <see cref="ExpectedMs"/> is more than a guess.</summary>
    public bool KnowsArm => arm is not null;

    /// <summary>Counts the requests that some client has waited for.</summary>
    public long ClientRequests { get; private set; }

    public bool IsBusy => _running > 0;

    public double NowMs => clock.GetTimestamp() * _msPerTick;

    public Turn Enter(long offsetBytes, Priority priority, bool isWrite)
    {
        ClientRequests += priority is Priority.Commit or Priority.Background ? 0 : 1;
        if (_running < depth && _waiting == 0)
        {
            (_running, _lastOffsetBytes) = (_running + 1, offsetBytes);
            return Turn.Now;
        }

        var spot = _locates ? arm!.Locate(offsetBytes) : default;
        var turn = new Turn { Position = _locates ? spot.Cylinder : offsetBytes, Spot = spot, IsWrite = isWrite };
        if (priority == Priority.Background && _background.IsEmpty)
        {
            _backgroundSinceMs = NowMs;
        }

        _waiting++;
        (priority switch
        {
            Priority.Read or Priority.HastyRead when schedule.ReadsFirst => _urgent,
            Priority.Read or Priority.HastyRead or Priority.Write => _client,
            Priority.Commit => _commit,
            _ => _background,
        }).Add(turn);
        return turn;
    }

    /// <param name="tookMs">How long the disk took, or zero if it answered at once.</param>
    public void Leave(double tookMs)
    {
        _running--;
        _typicalMs += (tookMs - _typicalMs) / 16;

        // A request that is resumed may end at once, and must not recurse into the next.
        if (_isDispatching)
        {
            return;
        }

        for (_isDispatching = true; _running < depth && _waiting > 0;)
        {
            var nowMs = StartMs();
            var turn = NextLane(nowMs).Take(_locates ? arm!.Cylinder : _lastOffsetBytes, nowMs);
            (_running, _waiting, _lastOffsetBytes) = (_running + 1, _waiting - 1, turn.Position);
            turn.Resume!();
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
        if (arm is null)
        {
            // The estimate fades, or a disk that once looked slow would never be tried again.
            return (_running + _waiting + 1) * (_typicalMs *= 0.999);
        }

        var startMs = StartMs();
        return startMs - NowMs + (_waiting * _typicalMs) + arm.PositioningMs(startMs, arm.Locate(offsetBytes), isWrite: false);
    }

    private double StartMs() => Math.Max(NowMs, arm?.FreeAtMs ?? 0);

    private Lane NextLane(double nowMs)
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
