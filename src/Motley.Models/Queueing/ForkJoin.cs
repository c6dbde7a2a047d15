using MathNet.Numerics.Integration;

namespace Motley.Models.Queueing;

/// <summary>
/// The response time of a request that waits for several disks at once. Their delays are taken to be independent, which
/// holds when most of their load is from other requests, and otherwise errs on the slow side.
/// </summary>
internal static class ForkJoin
{
    private const double Tail = 1e-9;
    private const int Steps = 1000;

    /// <summary>The mean for like disks, by Han's extreme-value fit. It runs low for many busy disks.</summary>
    public static double RoughMeanMs(Delay each, int ways) =>
        ways == 1 ? each.Mean : each.Mean + (Math.Sqrt(6) / Math.PI * each.Deviation * Math.Log(ways));

    public static Delay Slowest(Delay each, int ways) => Slowest(Enumerable.Repeat(each, ways));

    /// <summary>The longest of some delays, which may differ. It integrates the chance that one of them is still running.</summary>
    public static Delay Slowest(params IEnumerable<Delay> branches)
    {
        var kinds = branches.CountBy(branch => branch).ToArray();
        if (kinds.Any(kind => kind.Key.IsEndless))
        {
            return Delay.Endless;
        }

        var soonestMs = kinds.Max(kind => kind.Key.Quantile(Tail));
        var latestMs = kinds.Max(kind => kind.Key.Quantile(1 - Tail));
        return new Delay(
            soonestMs + SimpsonRule.IntegrateComposite(StillRunning, soonestMs, latestMs, Steps),
            (soonestMs * soonestMs) + SimpsonRule.IntegrateComposite(ms => 2 * ms * StillRunning(ms), soonestMs, latestMs, Steps));

        double StillRunning(double ms) => 1 - kinds.Aggregate(1.0, (done, kind) => done * Math.Pow(kind.Key.ChanceWithin(ms), kind.Value));
    }
}
