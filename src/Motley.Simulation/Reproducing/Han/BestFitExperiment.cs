using Motley.Metadata;
using Motley.Placement;
using Motley.Simulation.Workloads;

namespace Motley.Simulation.Reproducing.Han;

/// <summary>Deals small items to the three drives of table 5.1, until one of them is 99% full or 99% busy.</summary>
internal sealed class BestFitExperiment : Experiment
{
    private const double Full = 0.99;

    private static readonly double[] Bandwidths = [88.01, 74.53, 91.63];
    private static readonly double[] Kibibytes = [8.6 * (1 << 20), 2.0 * (1 << 20), 4.2 * (1 << 20)];

    private static readonly (Strategy Strategy, string Name, int Exact, int Inexact)[] Published =
    [
        (Strategy.Variance, "Best fit F2", 1_793_705, 1_793_705),
        (Strategy.Highest, "Best fit F1", 1_539_041, 1_539_043),
        (Strategy.RoundRobin, "Round robin", 734_350, 734_350),
        (Strategy.Random, "Random", 736_583, 734_772),
        (Strategy.Speed, "In proportion to speed", 840_454, 839_267),
        (Strategy.Size, "In proportion to size", 1_157_358, 1_156_598),
    ];

    public override string Name => "best-fit";

    public override string Title => "The items that three unlike drives hold, by strategy (tables 5.2 and 5.3)";

    public override string Source => HanArray.Source;

    public override IReadOnlyList<Finding> Run(CancellationToken cancellation) =>
        [.. InParallel([true, false], Table, cancellation).SelectMany(findings => findings)];

    private static (int Items, double LeastSpace) Fill(Strategy strategy, bool isExact)
    {
        var (packing, dice, items) = (new Packing(strategy, Bandwidths, Kibibytes, new Random(1)), new Dice(1), 0);
        for (var bin = 0; Math.Max(packing.Load[bin], packing.Space[bin]) < Full; items++)
        {
            var (size, rate) = (Math.Clamp(Math.Ceiling(dice.NextExponential(8)), 1, 128), dice.NextExponential(0.000128));
            var estimate = Estimates.Of(rate, variance: 1, bias: -0.5, dice);
            bin = packing.Choose([0, 1, 2], isExact ? rate : estimate, size);
            packing.Add(bin, rate, size);
        }

        return (items, packing.Space.Min());
    }

    private List<Finding> Table(bool isExact)
    {
        var (runs, rates) = (Array.ConvertAll(Published, row => Fill(row.Strategy, isExact)), isExact ? "exact rates" : "inexact rates");
        return
        [
            AtLeast($"Best fit F2 over round robin, {rates}", 2.44, (double)runs[0].Items / runs[2].Items, 2.3),
            AtLeast($"Best fit F2, the emptiest disk's fill, {rates}", Full, runs[0].LeastSpace, 0.985),
            .. Published.Zip(runs, (row, run) =>
                Compare(row.Strategy, $"{row.Name}, thousands, {rates}", (isExact ? row.Exact : row.Inexact) / 1e3, run.Items / 1e3)),
        ];

        // What F1 holds is in proportion to alpha, which the paper does not give.
        Finding Compare(Strategy strategy, string figure, double published, double measured) => strategy == Strategy.Highest
            ? Holds(figure, published, measured, "between round robin and F2", got => got > Thousands(2) && got < Thousands(0))
            : WithinPercent(figure, published, measured, 3);

        double Thousands(int row) => runs[row].Items / 1e3;
    }
}
