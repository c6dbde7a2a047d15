namespace Motley.Simulation.Reproducing.Han;

/// <summary>
/// The paper shows that its formulas and its simulator agree, in plots. So here the formula stands for the published figure.
/// </summary>
internal sealed class ResponseExperiment : Experiment
{
    public override string Name => "response";

    public override string Title => "Mean read response in ms, by formula and simulated (figures 3.1 to 3.3)";

    public override string Source => HanArray.Source;

    public override IReadOnlyList<Finding> Run(CancellationToken cancellation) => InParallel(
        HanArray.Of19Disks.SelectMany(array => ((int[])[30, 50, 70]).Select(percentBusy => (array, percentBusy))),
        entry =>
        {
            var formulas = entry.array.Formulas();
            var rate = formulas.MostPerSecond * entry.percentBusy / 100;
            return WithinPercent(
                $"{entry.array}, {entry.percentBusy}% busy",
                formulas.ReadResponse(rate).Mean,
                Simulator.Run(entry.array.At(rate, requests: 200_000), cancellation).ReadMs.Mean,
                entry.array.Failures == 0 ? 5 : 10);
        },
        cancellation);
}
