using Motley.Simulation.Text;

namespace Motley.Simulation.Traces;

/// <summary>Puts entries that are nearly in order of time into order. Those of the same time keep the file's order.</summary>
/// <remarks>
/// Nearly all come in order and pass through a plain queue. Only those that step back pay for a heap.
/// <code>
/// 1 2 5 3 6 4 7  ─▶  in order  1 2 5 6 7  ─▶  1 2 3 4 5 6 7
///                    late      3 4
/// </code>
/// </remarks>
internal sealed class ReorderBuffer(string path)
{
    private const long LongestNs = TraceLimits.LongestDays * TimeSpan.SecondsPerDay * Scale.Second;
    private const long LongestStepBackNs = TraceLimits.LongestStepBackSeconds * Scale.Second;

    // Times here count from the file's first entry, which makes them fit a long.
    private readonly Queue<(long Ns, Entry Entry)> _inOrder = new();
    private readonly PriorityQueue<Entry, (long Ns, long Arrival)> _late = new();
    private long _arrivals;
    private decimal? _originNs;
    private (long Ns, long Line) _latest;
    private long? _firstTakenNs;
    private long _lastTakenNs = long.MinValue;

    public int Count => _inOrder.Count + _late.Count;

    public void Add(in Entry entry)
    {
        _originNs ??= entry.TimeNs;
        var ns = long.CreateSaturating(entry.TimeNs - _originNs.Value);
        Check(ns, entry.Line);
        if (ns >= _latest.Ns)
        {
            _latest = (ns, entry.Line);
            _inOrder.Enqueue((ns, entry));
        }
        else
        {
            _late.Enqueue(entry, (ns, _arrivals++));
        }
    }

    /// <summary>The earliest entry, and its time counted from the first that was taken.</summary>
    public (double AtMs, Entry Entry) Take()
    {
        var lateIsFirst = _late.TryPeek(out _, out var late) && late.Ns < _inOrder.Peek().Ns;
        var (ns, entry) = lateIsFirst ? (late.Ns, _late.Dequeue()) : _inOrder.Dequeue();
        _firstTakenNs ??= ns;
        _lastTakenNs = ns;
        return ((double)(ns - _firstTakenNs.Value) / Scale.Millisecond, entry);
    }

    private void Check(long ns, long line)
    {
        if (ns > LongestNs)
        {
            throw Complaint.About(
                path, line, $"the time is past the limit of {TraceLimits.LongestDays} days after the first request. Check its unit.");
        }

        if (ns < _latest.Ns - LongestStepBackNs || ns < _lastTakenNs)
        {
            throw Complaint.About(
                path,
                line,
                $"the time steps back from that of line {_latest.Line} by more than {TraceLimits.LongestStepBackSeconds} seconds or "
                + $"{TraceLimits.Lookahead:N0} requests. Sort the trace by time, or split it if it joins several.");
        }
    }
}
