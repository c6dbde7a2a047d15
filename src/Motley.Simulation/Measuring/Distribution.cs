namespace Motley.Simulation.Measuring;

/// <summary>Response times, counted in buckets that are each under 1% wide: the leading bits of their floating-point form.</summary>
internal sealed class Distribution
{
    private const int DroppedBits = 52 - 7;
    private const double ShortestMs = 1.0 / 4096;
    private const double LongestMs = 1L << 42;

    private static readonly int FirstBucket = (int)(BitConverter.DoubleToInt64Bits(ShortestMs) >> DroppedBits);

    private readonly long[] _counts = new long[BucketOf(LongestMs) + 1];
    private readonly BatchMeans _means = new();
    private double _leastMs = double.MaxValue;
    private double _mostMs;

    public void Add(double ms)
    {
        _counts[BucketOf(Math.Clamp(ms, ShortestMs, LongestMs))]++;
        _means.Add(ms);
        (_leastMs, _mostMs) = (Math.Min(_leastMs, ms), Math.Max(_mostMs, ms));
    }

    public ResponseTimes Describe()
    {
        if (_means.Count == 0)
        {
            return new ResponseTimes(0, 0, null, 0, 0, 0, 0, 0);
        }

        var shares = Enumerable.Range(1, 99).Select(percent => percent / 100.0).Concat([0.995, 0.999, 1]);
        return new ResponseTimes(_means.Count, _means.Mean, _means.Margin, At(0.5), At(0.9), At(0.95), At(0.99), _mostMs)
        {
            Curve = [(_leastMs, 0), .. shares.Select(share => (At(share), share))],
        };
    }

    private static int BucketOf(double ms) => (int)(BitConverter.DoubleToInt64Bits(ms) >> DroppedBits) - FirstBucket;

    private double At(double share)
    {
        var (bucket, wanted) = (0, Math.Max(1, (long)Math.Ceiling(share * _means.Count)));
        while ((wanted -= _counts[bucket]) > 0)
        {
            bucket++;
        }

        var middle = BitConverter.Int64BitsToDouble(((2L * (bucket + FirstBucket)) + 1) << (DroppedBits - 1));
        return bucket == 0 ? _leastMs : Math.Clamp(middle, _leastMs, _mostMs);
    }
}
