using Motley.Devices;
using Motley.Devices.Scheduling;

namespace Motley.Membership;

/// <summary>A disk that has some bytes, and each place where it has them.</summary>
internal readonly record struct ReadCandidate(PoolDisk Disk, long[] OffsetsBytes);

/// <summary>
/// One read of bytes that lie in several places, as in Yu's thesis on the SR-Array. It waits in the queue of every disk that has them, and
/// is withdrawn from the others when one is ready for it. That disk reads the copy that its head is then nearest to.
/// </summary>
internal sealed class TiedRead(ReadCandidate[] candidates)
{
    private readonly QueuedRequest _start = new();
    private int _winner;

    public async ValueTask<(int Winner, IoStatus Status)> ReadAsync(ReadOnlyMemory<Memory<byte>> targets, Priority priority)
    {
        await Enter(priority);
        var (disk, offsets) = candidates[_winner];
        var startMs = disk.Queue.NowMs;
        try
        {
            var nearest = offsets[disk.Queue.Nearest(offsets, isWrite: false)];
            return (_winner, await disk.Io.ServeAsync(nearest, targets, priority, isWrite: false));
        }
        finally
        {
            disk.Queue.Leave(disk.Queue.NowMs - startMs);
        }
    }

    private QueuedRequest Enter(Priority priority)
    {
        _winner = Math.Max(0, Array.FindIndex(candidates, static candidate => candidate.Disk.Queue.IsFree));
        if (candidates.Length == 1 || candidates[_winner].Disk.Queue.IsFree)
        {
            return candidates[_winner].Disk.Queue.Enter(candidates[_winner].OffsetsBytes, priority, isWrite: false);
        }

        var turns = Array.ConvertAll(candidates, candidate => candidate.Disk.Queue.Enter(candidate.OffsetsBytes, priority, isWrite: false));
        foreach (var (index, turn) in turns.Index())
        {
            turn.OnCompleted(() => Win(index, turns, priority));
        }

        return _start;
    }

    private void Win(int winner, QueuedRequest[] turns, Priority priority)
    {
        for (var loser = 0; loser < turns.Length; loser++)
        {
            if (loser != winner)
            {
                candidates[loser].Disk.Queue.Withdraw(turns[loser], priority);
            }
        }

        _winner = winner;
        _start.Resume();
    }
}
