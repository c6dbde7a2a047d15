namespace Motley.Models.Queueing;

/// <summary>The means of a random time in ms, of its square and of its cube: all that a queue's formulas ask about service.</summary>
internal readonly record struct Moments(double Mean, double Second, double Third)
{
    public static Moments Constant(double ms) => new(ms, ms * ms, ms * ms * ms);

    /// <summary>Anything from zero up to <paramref name="mostMs"/>, equally likely.</summary>
    public static Moments Uniform(double mostMs) => new(mostMs / 2, mostMs * mostMs / 3, mostMs * mostMs * mostMs / 4);

    /// <summary>One of several times, chosen by weight. The weights need not add up to 1; if all are zero, so is the result.</summary>
    public static Moments Mix(params IEnumerable<(double Weight, Moments Time)> choices)
    {
        var (total, mean, second, third) = (0.0, 0.0, 0.0, 0.0);
        foreach (var (weight, time) in choices)
        {
            total += weight;
            mean += weight * time.Mean;
            second += weight * time.Second;
            third += weight * time.Third;
        }

        return total == 0 ? default : new(mean / total, second / total, third / total);
    }

    /// <summary>One time and then another, independent of it.</summary>
    public static Moments operator +(Moments a, Moments b) => new(
        a.Mean + b.Mean,
        a.Second + (2 * a.Mean * b.Mean) + b.Second,
        a.Third + (3 * a.Second * b.Mean) + (3 * a.Mean * b.Second) + b.Third);
}
