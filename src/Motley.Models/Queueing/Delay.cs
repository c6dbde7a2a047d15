using MathNet.Numerics;

namespace Motley.Models.Queueing;

/// <summary>
/// The means of a waiting or response time in ms, and of its square. A queue gives one moment fewer than it is told of service.
/// Where a whole distribution is needed, it is taken to be the gamma distribution with these two.
/// </summary>
internal readonly record struct Delay(double Mean, double Second)
{
    /// <summary>Below this ratio of deviation to mean, a delay counts as constant.</summary>
    private const double LeastVariation = 1e-3;

    /// <summary>The delay in a queue that grows without end.</summary>
    public static Delay Endless { get; } = new(double.PositiveInfinity, double.PositiveInfinity);

    public bool IsEndless => double.IsInfinity(Mean);

    public double Deviation => IsEndless ? Mean : Math.Sqrt(Math.Max(0, Second - (Mean * Mean)));

    /// <summary>The 95th percentile by Han's rule. It is right for an exponential delay, and high on a disk that is seldom busy.</summary>
    public double RoughPercentile95 => Mean + (2 * Deviation);

    public double Percentile95 => Quantile(0.95);

    private bool IsConstant => Deviation <= LeastVariation * Mean;

    private double Shape => Math.Pow(Mean / Deviation, 2);

    /// <summary>One of several delays, chosen by weight. The weights need not add up to 1.</summary>
    public static Delay Mix(params IEnumerable<(double Weight, Delay Delay)> choices)
    {
        var mixed = Moments.Mix(
            from choice in choices
            where choice.Weight > 0
            select (choice.Weight, new Moments(choice.Delay.Mean, choice.Delay.Second, 0)));
        return new(mixed.Mean, mixed.Second);
    }

    /// <summary>A wait and then a service, which make a response time.</summary>
    public static Delay operator +(Delay wait, Moments service) => wait.IsEndless
        ? Endless
        : new(wait.Mean + service.Mean, wait.Second + (2 * wait.Mean * service.Mean) + service.Second);

    public double ChanceWithin(double ms) =>
        IsConstant ? (ms >= Mean ? 1 : 0) : SpecialFunctions.GammaLowerRegularized(Shape, Shape * ms / Mean);

    /// <summary>The time within which this share of delays end.</summary>
    public double Quantile(double share) => IsConstant ? Mean : SpecialFunctions.GammaLowerRegularizedInv(Shape, share) * Mean / Shape;
}
