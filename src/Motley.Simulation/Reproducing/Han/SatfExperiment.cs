using Motley.Devices.Scheduling;

namespace Motley.Simulation.Reproducing.Han;

internal sealed class SatfExperiment : Experiment
{
    private const double ThresholdMs = 300;

    /// <summary>By the number of failures.</summary>
    private static readonly double[] Published = [1.5, 1.7, 1.8];

    public override string Name => "satf";

    public override string Title => "Throughput at a mean read response of 300 ms, SATF over FCFS (section 3.4)";

    public override string Source => HanArray.Source;

    public override IReadOnlyList<Finding> Run(CancellationToken cancellation) => InParallel(
        HanArray.Of19Disks,
        array => AtLeast(
            $"{array}",
            Published[array.Failures],
            RateAtThreshold(array, Scheduler.Satf, 1, 3, cancellation) / RateAtThreshold(array, Scheduler.Fcfs, 0.6, 1.1, cancellation)),
        cancellation);

    /// <summary>Halves a range of rates, given as multiples of the most that first come first served can do, down to 1%.</summary>
    private static double RateAtThreshold(HanArray array, Scheduler scheduler, double low, double high, CancellationToken cancellation)
    {
        var unit = array.Formulas().MostPerSecond;
        while (high - low > low / 100)
        {
            var middle = (low + high) / 2;

            // A short run settles the rates that are far from the threshold.
            var roughMs = MeanMs(middle, requests: 6_000);
            var meanMs = roughMs is > ThresholdMs / 3 and < ThresholdMs * 2 ? MeanMs(middle, requests: 60_000) : roughMs;
            (low, high) = meanMs < ThresholdMs ? (middle, high) : (low, middle);
        }

        return (low + high) / 2 * unit;

        double MeanMs(double rate, int requests) => Simulator.Run(
            array.At(rate * unit, requests) with { Scheduler = scheduler, WarmUpRequests = requests / 3 }, cancellation).ReadMs.Mean;
    }
}
