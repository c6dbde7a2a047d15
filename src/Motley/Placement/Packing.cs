using Motley.Metadata;

namespace Motley.Placement;

/// <summary>
/// Bins that each have some bandwidth and some capacity, and items that take a little of both: the vector scheduling of chapter 5 of Han's
/// "Studies of disk arrays tolerating two disk failures and a proposal for a heterogeneous disk array".
/// </summary>
internal sealed class Packing(Strategy strategy, double[] bandwidths, double[] capacities, Random random)
{
    /// <summary>The paper's alpha, which it puts between 0 and 1: load counts for more than space.</summary>
    private const double SpaceWeight = 0.5;

    private int _last = -1;

    /// <summary>The share of each bin's bandwidth that is taken.</summary>
    public double[] Load { get; } = new double[bandwidths.Length];

    /// <summary>The same for its capacity.</summary>
    public double[] Space { get; } = new double[bandwidths.Length];

    public void Add(int bin, double accesses, double size) =>
        (Load[bin], Space[bin]) = (Load[bin] + (accesses / bandwidths[bin]), Space[bin] + (size / capacities[bin]));

    /// <summary>Chooses among some bins, in ascending order, of which there is at least one.</summary>
    public int Choose(ReadOnlySpan<int> bins, double accesses, double size)
    {
        var (meanLoad, meanSpace) = (Load.Average(), Space.Average());
        var (best, least) = (bins[0], double.MaxValue);
        foreach (var bin in bins)
        {
            var (load, space) = (accesses / bandwidths[bin], size / capacities[bin]);
            var cost = strategy switch
            {
                Strategy.Variance => MoreVariance(Load[bin] - meanLoad, load) + (SpaceWeight * MoreVariance(Space[bin] - meanSpace, space)),
                Strategy.Highest => Math.Max(Load[bin] + load, SpaceWeight * (Space[bin] + space)),
                Strategy.RoundRobin => (bin - _last - 1 + Load.Length) % Load.Length,

                // Of exponential clocks, each rings first in proportion to its rate.
                Strategy.Speed => Exponential() / bandwidths[bin],
                Strategy.Size => Exponential() / capacities[bin],
                _ => Exponential(),
            };
            (best, least) = cost < least ? (bin, cost) : (best, least);
        }

        return _last = best;
    }

    private double Exponential() => -Math.Log(1 - random.NextDouble());

    /// <summary>But for a constant factor, how the variance grows with a value that lies so far above the mean.</summary>
    private double MoreVariance(double above, double more) => more * ((2 * above) + (more * (1 - (1.0 / Load.Length))));
}
