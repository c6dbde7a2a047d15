using Motley.Disks;
using Motley.Scheduling;

namespace Motley.Membership;

/// <summary>A disk that has some bytes, and each place where it has them.</summary>
internal readonly record struct Entrant(Member Disk, long[] OffsetsBytes);

/// <summary>
/// One read of bytes that lie in several places, as in Yu's thesis on the SR-Array. It waits in the queue of every disk that has them, and
/// is withdrawn from the others when one is ready for it. That disk reads the copy that its head is then nearest to.
/// </summary>
internal sealed class Race(Entrant[] entrants)
{
    private readonly Turn _start = new();
    private int _winner;

    public async ValueTask<(int Winner, IoStatus Status)> ReadAsync(ReadOnlyMemory<Memory<byte>> targets, Priority priority)
    {
        await Enter(priority);
        var (disk, offsets) = entrants[_winner];
        var startMs = disk.Queue.NowMs;
        try
        {
            var nearest = offsets[disk.Queue.Nearest(offsets, isWrite: false)];
            return (_winner, await disk.ServeAsync(nearest, targets, priority, isWrite: false));
        }
        finally
        {
            disk.Queue.Leave(disk.Queue.NowMs - startMs);
        }
    }

    private Turn Enter(Priority priority)
    {
        _winner = Math.Max(0, Array.FindIndex(entrants, static entrant => entrant.Disk.Queue.IsFree));
        if (entrants.Length == 1 || entrants[_winner].Disk.Queue.IsFree)
        {
            return entrants[_winner].Disk.Queue.Enter(entrants[_winner].OffsetsBytes, priority, isWrite: false);
        }

        var turns = Array.ConvertAll(entrants, entrant => entrant.Disk.Queue.Enter(entrant.OffsetsBytes, priority, isWrite: false));
        foreach (var (index, turn) in turns.Index())
        {
            turn.OnCompleted(() => Win(index, turns, priority));
        }

        return _start;
    }

    private void Win(int winner, Turn[] turns, Priority priority)
    {
        for (var loser = 0; loser < turns.Length; loser++)
        {
            if (loser != winner)
            {
                entrants[loser].Disk.Queue.Withdraw(turns[loser], priority);
            }
        }

        _winner = winner;
        _start.Resume();
    }
}
