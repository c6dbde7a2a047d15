using System.Runtime.CompilerServices;
using Motley.Models.Drives;

namespace Motley.Scheduling;

/// <summary>A request that waits for its disk. Its owner awaits it, and resumes at the moment that it is chosen.</summary>
internal sealed class Turn : ICriticalNotifyCompletion
{
    public static Turn Now { get; } = new() { IsCompleted = true };

    public bool IsCompleted { get; private init; }

    /// <summary>A cylinder if the disk tells where its arm is, and otherwise an offset.</summary>
    public long Position { get; set; }

    public Spot Spot { get; set; }

    public bool IsWrite { get; set; }

    public Action? Resume { get; private set; }

    public Turn? Next { get; set; }

    public Turn GetAwaiter() => this;

    public void GetResult() => _ = IsCompleted;

    public void OnCompleted(Action continuation) => Resume = continuation;

    public void UnsafeOnCompleted(Action continuation) => Resume = continuation;
}

/// <summary>Requests of one priority at one disk, oldest first, and the <see cref="Scheduler"/>s that choose among them.</summary>
internal sealed class Lane(Scheduler scheduler, IArm? arm)
{
    /// <summary>Only this many of the oldest are considered, which bounds the work of a choice.</summary>
    private const int Window = 256;

    /// <summary>Puts a request that is behind the arm after all that are ahead of it.</summary>
    private const double Behind = 1L << 52;

    private Turn? _first;
    private Turn? _last;
    private int _direction = 1;

    public bool IsEmpty => _first is null;

    public void Add(Turn turn)
    {
        turn.Next = null;
        _last = _first is null ? _first = turn : _last!.Next = turn;
    }

    /// <param name="position">Where the last request left the disk.</param>
    /// <param name="nowMs">The time, on the arm's clock.</param>
    public Turn Take(long position, double nowMs)
    {
        var before = scheduler == Scheduler.Fcfs || _first == _last ? null : BeforeBest(position, nowMs);
        var best = before is null ? _first! : before.Next!;
        _ = before is null ? _first = best.Next : before.Next = best.Next;
        _last = best == _last ? before : _last;
        _direction = best.Position == position ? _direction : Math.Sign(best.Position - position);
        return best;
    }

    private Turn? BeforeBest(long position, double nowMs)
    {
        var (least, seen) = (double.MaxValue, 0);
        Turn? beforeBest = null;
        for (Turn? turn = _first, before = null; turn is not null && seen++ < Window; (before, turn) = (turn, turn.Next))
        {
            if (Cost(turn, position, nowMs) is var cost && cost < least)
            {
                (least, beforeBest) = (cost, before);
            }
        }

        return beforeBest;
    }

    private double Cost(Turn turn, long position, double nowMs)
    {
        var ahead = turn.Position - position;
        return scheduler switch
        {
            Scheduler.Satf when arm is not null => arm.PositioningMs(nowMs, turn.Spot, turn.IsWrite),
            Scheduler.Look => Math.Abs(ahead) + (ahead * _direction < 0 ? Behind : 0),
            Scheduler.CLook => ahead + (ahead < 0 ? Behind : 0),
            _ => Math.Abs(ahead),
        };
    }
}
