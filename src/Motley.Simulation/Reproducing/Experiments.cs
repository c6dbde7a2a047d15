using Motley.Simulation.Reproducing.Cortes;
using Motley.Simulation.Reproducing.Gonzalez;
using Motley.Simulation.Reproducing.Han;
using Motley.Simulation.Reproducing.Holland;
using Motley.Simulation.Reproducing.Yu;

namespace Motley.Simulation.Reproducing;

internal static class Experiments
{
    public static IReadOnlyList<Experiment> All { get; } =
    [
        new DriveExperiment(), new EfficiencyExperiment(), new DegradationExperiment(), new StripeUnitExperiment(),
        new ResponseExperiment(), new SatfExperiment(), new BestFitExperiment(), new AllocationExperiment(),
        new DeclusteringExperiment(), new ReconstructionExperiment(),
        new SrLatencyExperiment(), new SrThroughputExperiment(), new SrTraceExperiment(), new HeadTrackingExperiment(),
        new AdaptRaidXExperiment(), new AdaptiveXExperiment(),
        new AdaptRaid0Experiment(),
    ];
}
