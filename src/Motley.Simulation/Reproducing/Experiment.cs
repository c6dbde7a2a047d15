namespace Motley.Simulation.Reproducing;

/// <summary>Runs that repeat some figures of a paper. A published figure is only ever compared with.</summary>
internal abstract class Experiment
{
    /// <summary>What <c>motley reproduce</c> calls it.</summary>
    public abstract string Name { get; }

    public abstract string Title { get; }

    /// <summary>The paper's authors and title.</summary>
    public abstract string Source { get; }

    public abstract IReadOnlyList<Finding> Run(CancellationToken cancellation);

    /// <summary>Works through some cases on all the cores, and keeps their order.</summary>
    protected static TResult[] InParallel<TCase, TResult>(
        IEnumerable<TCase> cases, Func<TCase, TResult> work, CancellationToken cancellation)
    {
        var list = cases.ToList();
        var results = new TResult[list.Count];
        var options = new ParallelOptions { CancellationToken = cancellation, MaxDegreeOfParallelism = Environment.ProcessorCount };
        Parallel.For(0, list.Count, options, index => results[index] = work(list[index]));
        return results;
    }

    protected Finding WithinPercent(string figure, double published, double measured, int percent) =>
        new(Name, figure, published, measured, $"{percent}%", Math.Abs((measured / published) - 1) <= percent / 100.0);

    protected Finding Within(string figure, double published, double measured, double difference) => new(
        Name, figure, published, measured, FormattableString.Invariant($"{difference}"), Math.Abs(measured - published) <= difference);

    protected Finding AtLeast(string figure, double published, double measured) =>
        new(Name, figure, published, measured, "at least", measured >= published);

    protected Finding AtLeast(string figure, double published, double measured, double least) =>
        Holds(figure, published, measured, FormattableString.Invariant($"at least {least}"), value => value >= least);

    protected Finding AtMost(string figure, double published, double measured) =>
        new(Name, figure, published, measured, "at most", measured <= published);

    protected Finding Holds(string figure, double published, double measured, string rule, Func<double, bool> holds) =>
        new(Name, figure, published, measured, rule, holds(measured));
}
