using Motley.Primitives;

namespace Motley.Membership;

/// <summary>
/// Remembers which blocks of one disk could not be read, so that a drive which takes a long time over each error is asked seldom.
/// <code>
///   a slow error of       makes                                           so that
///   several blocks        them suspect: they are read only one by one     halving the request costs no further errors
///   one block             it held: reads of it fail at once               it is tried after ever longer waits
///   n blocks in a row     the next 2^(n-1) - 1 suspects held as well      a scratch costs a few errors, and not one for each block
/// </code>
/// A block is forgotten when it is read or written. Nothing here is stored.
/// </summary>
internal sealed class BadSectors(TimeProvider clock)
{
    private const int MostBlocks = 1 << 16;
    private const double SlowErrorMs = 1000;

    private static readonly TimeSpan LongestHold = TimeSpan.FromDays(1);

    private readonly Dictionary<long, BadBlock> _marks = [];
    private readonly long _startTime = clock.GetTimestamp();
    private long _blockAfterSkip = -1;
    private int _skip;

    private TimeSpan Now => clock.GetElapsedTime(_startTime);

    /// <summary>Whether a read should fail without being made.</summary>
    public bool Refuses(long offsetBytes, ReadOnlySpan<Memory<byte>> buffers)
    {
        if (_marks.Count == 0)
        {
            return false;
        }

        var (first, end) = BlocksOf(offsetBytes, buffers);
        for (var block = first; block < end; block++)
        {
            if (_marks.TryGetValue(block, out var mark) && (end - first > 1 ? mark.IsSlow : mark.HeldUntil > Now))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>How long a block has been unreadable, as far as is known.</summary>
    public TimeSpan AgeOf(long offsetBytes) => Now - _marks.GetValueOrDefault(offsetBytes / Block.Bytes).BadSince ?? TimeSpan.Zero;

    public void NoteSuccess(long offsetBytes, ReadOnlySpan<Memory<byte>> buffers)
    {
        if (_marks.Count > 0)
        {
            for (var (block, end) = BlocksOf(offsetBytes, buffers); block < end; block++)
            {
                _marks.Remove(block);
            }
        }
    }

    public void NoteFailedRead(long offsetBytes, ReadOnlySpan<Memory<byte>> buffers, double tookMs)
    {
        if (_marks.Count >= MostBlocks)
        {
            Forget();
        }

        var (first, end) = BlocksOf(offsetBytes, buffers);
        if (end - first == 1)
        {
            NoteBadBlock(first, tookMs);
        }
        else if (tookMs > SlowErrorMs)
        {
            for (var block = first; block < end; block++)
            {
                _marks[block] = _marks.GetValueOrDefault(block) with { IsSlow = true };
            }
        }
    }

    /// <summary>Lets every block be tried again at once.</summary>
    public void EndHolds()
    {
        foreach (var (block, mark) in _marks.ToList())
        {
            _marks[block] = mark with { HeldUntil = default };
        }
    }

    public void Forget() => _marks.Clear();

    private static (long First, long End) BlocksOf(long offsetBytes, ReadOnlySpan<Memory<byte>> buffers)
    {
        var endBytes = offsetBytes;
        foreach (var buffer in buffers)
        {
            endBytes += buffer.Length;
        }

        return (offsetBytes / Block.Bytes, endBytes / Block.Bytes);
    }

    private void NoteBadBlock(long block, double tookMs)
    {
        var since = _marks.GetValueOrDefault(block).BadSince ?? Now - TimeSpan.FromMilliseconds(tookMs);
        if (tookMs <= SlowErrorMs)
        {
            _marks[block] = new BadBlock(IsSlow: false, since, HeldUntil: default);
            return;
        }

        // Each wait is several times as long as the block has been bad.
        var hold = TimeSpan.FromTicks(Math.Min(LongestHold.Ticks, 2 * (Now - since).Ticks));
        _marks[block] = new BadBlock(IsSlow: true, since, Now + hold);
        _skip = block == _blockAfterSkip ? (2 * _skip) + 1 : 0;
        for (_blockAfterSkip = block + 1; _blockAfterSkip <= block + _skip; _blockAfterSkip++)
        {
            if (!_marks.TryGetValue(_blockAfterSkip, out var next))
            {
                break;
            }

            _marks[_blockAfterSkip] = next with { HeldUntil = Now + TimeSpan.FromMilliseconds(30 * tookMs) };
        }
    }

    /// <param name="IsSlow">A read that included it took long to fail.</param>
    /// <param name="BadSince">When a read of it alone first failed. Null if it is only suspect.</param>
    /// <param name="HeldUntil">It is not read before this.</param>
    private readonly record struct BadBlock(bool IsSlow, TimeSpan? BadSince, TimeSpan HeldUntil);
}
