using Motley.Layouts;
using Motley.Models.Drives;

namespace Motley.Models.Costs;

/// <summary>
/// Small random requests to an SR-Array, by chapter 2 of Yu's thesis on it. One disk's worth of data lies on D = Ds Dr disks.
/// <code>
///   seek       S / (3 Ds L)      striping and locality shorten it; so does a queue, whose requests share a sweep
///   rotation   R / (2 Dr)        to the nearest copy
///              R - R / (2 Dr)    for a write that waits to reach them all
/// </code>
/// So copies gain as much on a read as they cost such a write, and pay only if most requests need just one. Transfer time is left out.
/// </summary>
/// <param name="SeekMs">S: what the longest seek takes beyond the overhead.</param>
/// <param name="TurnMs">R.</param>
/// <param name="OverheadMs">To: what even the shortest seek takes.</param>
/// <param name="WriteMs">What a write takes beyond a read.</param>
internal sealed record SrFormulas(double SeekMs, double TurnMs, double OverheadMs, double WriteMs)
{
    /// <summary>Takes the straight line that best fits a drive's seeks between random places.</summary>
    public static SrFormulas Of(HardDiskProfile drive)
    {
        const int Points = 200;
        var cylinders = drive.Zones[^1].LastCylinder - drive.Zones[0].FirstCylinder;
        var shares = Enumerable.Range(0, Points).Select(point => (point + 0.5) / Points).ToList();
        var (meanShare, meanMs) = (Mean(share => share), Mean(share => Ms(share, isWrite: false)));
        var slope = Mean(share => (share - meanShare) * Ms(share, isWrite: false)) / Mean(share => Math.Pow(share - meanShare, 2));
        return new SrFormulas(slope, drive.TurnMs, meanMs - (slope * meanShare), Mean(share => Ms(share, isWrite: true)) - meanMs);

        double Ms(double share, bool isWrite) => drive.MoveMs(Math.Max(1, (int)Math.Round(share * cylinders)), isWrite);

        // Short seeks are the more common.
        double Mean(Func<double, double> of) => shares.Sum(share => (1 - share) * of(share)) / shares.Sum(share => 1 - share);
    }

    /// <summary>
    /// The time that a disk spends on a request under RLOOK: equation 2.42. On one disk it is 2.41. With one request at a time it is 2.26,
    /// and that is 2.19 for reads and 2.24 for writes in the foreground.
    /// </summary>
    public double LatencyMs(double ways, int copies, SrLoad load)
    {
        var (nearestMs, p) = (TurnMs / (2 * copies), load.OneCopyShare);
        return (SweptMs(ways * copies, load) / ways) + (p * nearestMs) + ((1 - p) * (TurnMs - nearestMs)) + OverheadMs
            + ((1 - load.ReadShare) * WriteMs);
    }

    /// <summary>Equation 2.45: the disks that have a request, over the time that one takes.</summary>
    public double PerSecond(double ways, int copies, SrLoad load) =>
        ways * copies * (1 - Math.Pow(1 - (1 / (ways * copies)), load.Depth)) * 1000 / LatencyMs(ways, copies, load);

    /// <summary>
    /// The fastest of the shapes that can be built from all the disks, with at least so many ways. Trying each is exact, where rounding
    /// the optimum of equations 2.20, 2.27 and 2.43 is not.
    /// </summary>
    public (int Ways, int Copies) BestShape(int disks, SrLoad load, double leastWays = 1) =>
        Enumerable.Range(1, SrLayout.MostRotationalCopies)
            .Where(copies => copies == 1 || (disks % copies == 0 && disks / copies >= leastWays))
            .Select(copies => (Ways: disks / copies, Copies: copies))
            .MinBy(shape => LatencyMs(shape.Ways, shape.Copies, load));

    /// <summary>Equation 2.40: the mean seek over a whole disk. It does not hold for less than one request a disk.</summary>
    private double SweptMs(double disks, SrLoad load)
    {
        var queue = Math.Max(1, load.Depth / disks);
        return SeekMs / load.Locality / ((1.5 * queue) + 1 + (0.5 / queue));
    }
}

/// <summary>A workload as <see cref="SrFormulas"/> see it.</summary>
internal sealed record SrLoad
{
    public double ReadShare { get; init; } = 1;

    /// <summary>The share of the writes whose other copies can wait for idle time.</summary>
    public double DelayedShare { get; init; }

    /// <summary>The requests under way in the whole array.</summary>
    public int Depth { get; init; } = 1;

    /// <summary>L: how many times shorter its seeks are than random ones over one disk.</summary>
    public double Locality { get; init; } = 1;

    /// <summary>The p of equation 2.25.</summary>
    public double OneCopyShare => ReadShare + ((1 - ReadShare) * DelayedShare);
}
