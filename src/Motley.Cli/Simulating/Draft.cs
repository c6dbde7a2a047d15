using Motley.Simulation;
using Motley.Simulation.Traces;
using Motley.Simulation.Workloads;

namespace Motley.Cli.Simulating;

/// <summary>A scenario in the making. Settings come in any order, so the workload is put together last.</summary>
internal sealed record Draft(InputFiles Files)
{
    public Scenario Scenario { get; init; } = new() { Disks = [] };

    public SyntheticWorkload Synthetic { get; init; } = new();

    public TraceFile? Trace { get; init; }

    public double? Speed { get; init; }

    public int? Depth { get; init; }

    public double ThinkMs { get; init; }

    public bool IsIdle { get; init; }

    /// <exception cref="MotleyException">The trace cannot be paced as was asked.</exception>
    public Scenario Finish() => Scenario with
    {
        Workload = IsIdle ? new IdleWorkload() : Trace is null ? Synthetic with { Depth = Depth, ThinkMs = ThinkMs } : Replay(Trace),
    };

    private static MotleyException Refusal(string message) => new(MotleyError.InvalidArgument, message);

    private TraceWorkload Replay(TraceFile trace) => trace.HasTimes switch
    {
        false when Speed is not null => throw Refusal("The trace has no times, so it has no speed. Set a depth instead."),
        true when Depth is null && ThinkMs > 0 => throw Refusal("The trace has its own times. To use 'think' instead, set a depth too."),
        _ => new(trace) { Speed = Speed ?? 1, Depth = Depth ?? (trace.HasTimes ? null : Scenario.Disks.Count), ThinkMs = ThinkMs },
    };
}
