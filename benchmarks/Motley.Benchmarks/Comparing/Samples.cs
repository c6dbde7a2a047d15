namespace Motley.Benchmarks.Comparing;

/// <summary>One figure, measured several times.</summary>
internal sealed class Samples(IEnumerable<double> figures)
{
    private readonly double[] _sorted = [.. figures.Order()];

    public double Median => (_sorted[(_sorted.Length - 1) / 2] + _sorted[_sorted.Length / 2]) / 2;

    /// <summary>From the least to the most, as a share of the median.</summary>
    public double Spread => Median == 0 ? 0 : (_sorted[^1] - _sorted[0]) / Median;

    public static Samples Of(int rounds, Func<double> measure) => new(Enumerable.Range(0, rounds).Select(_ => measure()));

    /// <summary>Takes turns, so that whatever else the machine is doing falls on both alike.</summary>
    public static (Samples Ours, Samples Theirs) InTurn(int rounds, Func<double> ours, Func<double> theirs)
    {
        var pairs = Enumerable.Range(0, rounds).Select(_ => (Ours: ours(), Theirs: theirs())).ToList();
        return (new(pairs.Select(pair => pair.Ours)), new(pairs.Select(pair => pair.Theirs)));
    }
}
