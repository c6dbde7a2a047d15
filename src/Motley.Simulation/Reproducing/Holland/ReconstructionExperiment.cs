using Motley.Jobs;

namespace Motley.Simulation.Reproducing.Holland;

internal sealed class ReconstructionExperiment : Experiment
{
    private static readonly int[] Widths = [20, 15, 10, 5, 3];

    public override string Name => "reconstruction";

    public override string Title => "Ways to rebuild, at 14 requests/s a disk (sections 6.1 and 8)";

    public override string Source => HollandArray.Source;

    public override IReadOnlyList<Finding> Run(CancellationToken cancellation)
    {
        var runs = InParallel(Widths, width => Measure(new HollandArray(width, 14), cancellation), cancellation);
        var (highest, lowest) = (runs[0], runs[^1]);
        return
        [
            .. runs.Select(run => Holds(
                $"Time saved by disk-oriented over 16-way stripe-oriented, {run.Ratio}",
                0.4,
                1 - (run.Plain / run.ByStripes),
                "above 0",
                saved => saved > 0)),
            AtLeast($"Time saved by redirection of reads, {highest.Ratio}", 0.4, 1 - (highest.Redirected / highest.Plain), 0.3),
            Holds($"Time with redirection over without, {lowest.Ratio}", 2, lowest.Redirected / lowest.Plain, "above 1", by => by > 1),
            .. runs.Select(run => WithinPercent(
                $"Monitored redirection over the better of on and off, {run.Ratio}",
                1,
                run.Monitored / Math.Min(run.Plain, run.Redirected),
                10)),
        ];
    }

    private static Times Measure(HollandArray array, CancellationToken cancellation)
    {
        return new Times(
            array.Ratio,
            Seconds(array.Moves),
            Seconds(array.Moves with { StripesAtOnce = 16 }),
            Seconds(array.Moves with { Redirection = Redirection.On }),
            Seconds(array.Moves with { Redirection = Redirection.Monitored }));

        double Seconds(MoveSettings moves) => (array with { Moves = moves }).Run(cancellation).RebuildSeconds!.Value;
    }

    private sealed record Times(string Ratio, double Plain, double ByStripes, double Redirected, double Monitored);
}
