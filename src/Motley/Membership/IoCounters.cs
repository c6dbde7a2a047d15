namespace Motley.Membership;

/// <summary>Some requests, what they carried, and how long they took in all.</summary>
internal readonly record struct IoTotals(long Requests, long Bytes, double Ms)
{
    public static IoTotals operator +(IoTotals one, IoTotals other) =>
        new(one.Requests + other.Requests, one.Bytes + other.Bytes, one.Ms + other.Ms);
}

/// <summary>All of a disk's reads, or all of its writes.</summary>
/// <param name="Total">What they come to.</param>
/// <param name="Within">How many took no longer than each of <see cref="IoCounters.BoundsMs"/>.</param>
internal sealed record IoHistogram(IoTotals Total, IReadOnlyList<long> Within);

/// <summary>A disk's <see cref="IoCounters"/> at one moment.</summary>
/// <param name="Reads">Since the engine was opened.</param>
/// <param name="Writes">Likewise.</param>
/// <param name="Recent">Both kinds, of late.</param>
/// <param name="RecentSeconds">How far back that goes.</param>
internal sealed record IoCountersReading(IoHistogram Reads, IoHistogram Writes, IoTotals Recent, double RecentSeconds);

/// <summary>
/// Counts the reads and writes that a disk has carried out, whoever made them. What is recent lies in the present period and the one
/// before it. Periods are told from the time that callers pass, so counting needs no timer and allocates nothing.
/// </summary>
internal sealed class IoCounters
{
    private const double PeriodMs = 5000;

    private static readonly double[] Bounds = [0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3000];

    private readonly Counter _reads = new();
    private readonly Counter _writes = new();
    private long _period;
    private IoTotals _present;
    private IoTotals _previous;

    public static IReadOnlyList<double> BoundsMs => Bounds;

    public void Count(ReadOnlySpan<Memory<byte>> buffers, bool isWrite, double tookMs, double nowMs)
    {
        long bytes = 0;
        foreach (var buffer in buffers)
        {
            bytes += buffer.Length;
        }

        var request = new IoTotals(1, bytes, tookMs);
        (isWrite ? _writes : _reads).Add(request);
        Advance(nowMs);
        _present += request;
    }

    public IoCountersReading Read(double nowMs)
    {
        Advance(nowMs);
        return new(_reads.Read(), _writes.Read(), _previous + _present, (nowMs - ((_period - 1) * PeriodMs)) / 1000);
    }

    private void Advance(double nowMs)
    {
        var period = (long)(nowMs / PeriodMs);
        if (period != _period)
        {
            (_previous, _present, _period) = (period == _period + 1 ? _present : default, default, period);
        }
    }

    private sealed class Counter
    {
        private readonly long[] _within = new long[Bounds.Length];
        private IoTotals _total;

        public void Add(IoTotals request)
        {
            _total += request;
            for (var bound = Bounds.Length - 1; bound >= 0 && request.Ms <= Bounds[bound]; bound--)
            {
                _within[bound]++;
            }
        }

        public IoHistogram Read() => new(_total, [.. _within]);
    }
}
