using System.Runtime.CompilerServices;
using Motley.Models.Drives;

namespace Motley.Devices.Scheduling;

/// <summary>A request that waits for its disk. Its owner awaits it, and resumes at the moment that it is chosen.</summary>
internal sealed class QueuedRequest : ICriticalNotifyCompletion
{
    private Action? _owner;

    public static QueuedRequest Now { get; } = new() { IsCompleted = true };

    public bool IsCompleted { get; private init; }

    /// <summary>A cylinder if the disk tells where its arm is, and otherwise an offset.</summary>
    public long Position { get; set; }

    public Spot Spot { get; set; }

    /// <summary>The other rotational copies that would serve as well, if the scheduler weighs them.</summary>
    public Spot[]? Replicas { get; set; }

    public bool IsWrite { get; set; }

    public QueuedRequest? Next { get; set; }

    public QueuedRequest GetAwaiter() => this;

    public void GetResult() => _ = IsCompleted;

    public void OnCompleted(Action continuation) => _owner = continuation;

    public void UnsafeOnCompleted(Action continuation) => _owner = continuation;

    /// <summary>From here on it may be another request's.</summary>
    public void Resume()
    {
        (var owner, _owner) = (_owner!, null);
        owner();
    }
}

/// <summary>Requests of one priority at one disk, oldest first, and the <see cref="Scheduler"/>s that choose among them.</summary>
internal sealed class RequestLane
{
    /// <summary>Only this many of the oldest are considered, which bounds the work of a choice.</summary>
    private const int Window = 256;

    /// <summary>Puts a request that is behind the arm after all that are ahead of it.</summary>
    private const double Behind = 1L << 52;

    private QueuedRequest? _first;
    private QueuedRequest? _last;
    private int _direction = 1;

    public bool IsEmpty => _first is null;

    public void Add(QueuedRequest turn)
    {
        turn.Next = null;
        _last = _first is null ? _first = turn : _last!.Next = turn;
    }

    public IEnumerable<QueuedRequest> All()
    {
        for (var turn = _first; turn is not null; turn = turn.Next)
        {
            yield return turn;
        }
    }

    public void Remove(QueuedRequest turn) => RemoveAfter(turn == _first ? null : All().First(before => before.Next == turn));

    /// <param name="scheduler">How to choose.</param>
    /// <param name="arm">The disk's, if it is known.</param>
    /// <param name="position">Where the last request left the disk.</param>
    /// <param name="nowMs">The time, on the arm's clock.</param>
    public QueuedRequest Take(Scheduler scheduler, IArm? arm, long position, double nowMs)
    {
        var best = RemoveAfter(scheduler == Scheduler.Fcfs || _first == _last ? null : BeforeBest(scheduler, arm, position, nowMs));
        _direction = best.Position == position ? _direction : Math.Sign(best.Position - position);
        return best;
    }

    private static double SoonestMs(IArm arm, QueuedRequest turn, double nowMs)
    {
        var leastMs = arm.PositioningMs(nowMs, turn.Spot, turn.IsWrite);
        foreach (var replica in turn.Replicas.AsSpan())
        {
            leastMs = Math.Min(leastMs, arm.PositioningMs(nowMs, replica, turn.IsWrite));
        }

        return leastMs;
    }

    private QueuedRequest RemoveAfter(QueuedRequest? before)
    {
        var turn = before is null ? _first! : before.Next!;
        _ = before is null ? _first = turn.Next : before.Next = turn.Next;
        _last = turn == _last ? before : _last;
        return turn;
    }

    private QueuedRequest? BeforeBest(Scheduler scheduler, IArm? arm, long position, double nowMs)
    {
        var (least, seen) = (double.MaxValue, 0);
        QueuedRequest? beforeBest = null;
        for (QueuedRequest? turn = _first, before = null; turn is not null && seen++ < Window; (before, turn) = (turn, turn.Next))
        {
            if (Cost(scheduler, arm, turn, position, nowMs) is var cost && cost < least)
            {
                (least, beforeBest) = (cost, before);
            }
        }

        return beforeBest;
    }

    private double Cost(Scheduler scheduler, IArm? arm, QueuedRequest turn, long position, double nowMs)
    {
        var ahead = turn.Position - position;
        return scheduler switch
        {
            Scheduler.Satf when arm is not null => arm.PositioningMs(nowMs, turn.Spot, turn.IsWrite),
            Scheduler.RSatf when arm is not null => SoonestMs(arm, turn, nowMs),
            Scheduler.Look or Scheduler.RLook => Math.Abs(ahead) + (ahead * _direction < 0 ? Behind : 0),
            Scheduler.CLook => ahead + (ahead < 0 ? Behind : 0),
            _ => Math.Abs(ahead),
        };
    }
}
