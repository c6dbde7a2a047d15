using Motley.Models.Drives;
using Motley.Models.Queueing;

namespace Motley.Models.Tests.Fixtures;

internal static class Sampling
{
    public static double Exponential(this Random random, double mean) => -mean * Math.Log(1 - random.NextDouble());

    /// <summary>The start of a request, on a sector.</summary>
    public static long Offset(this Random random, long spanBytes, int lengthBytes) =>
        random.NextInt64((spanBytes - lengthBytes) / 512) * 512;

    public static Moments MomentsOf(IReadOnlyCollection<double> sample) =>
        new(sample.Average(), sample.Average(x => x * x), sample.Average(x => x * x * x));

    public static double Percentile95(IReadOnlyCollection<double> sample) => sample.Order().ElementAt(sample.Count * 95 / 100);

    /// <summary>The service times of requests at random places, each after a random rest.</summary>
    public static double[] ServiceMs(DriveProfile drive, Access access, int lengthBytes, int count, long? spanBytes = null)
    {
        var (model, random, nowMs) = (drive.NewModel(countsOverheads: false, phase: 0.3), new Random(1), 0.0);
        var times = new double[count];
        for (var index = 0; index < count; index++)
        {
            var (startMs, offset) = (nowMs + 1 + random.Exponential(20), random.Offset(spanBytes ?? drive.SizeBytes, lengthBytes));
            nowMs = model.Serve(startMs, offset, lengthBytes, access == Access.Write);
            nowMs = access == Access.ReadModifyWrite ? model.Serve(nowMs, offset, lengthBytes, isWrite: true) : nowMs;
            times[index] = nowMs - startMs;
        }

        return times;
    }
}
