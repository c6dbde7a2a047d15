namespace Motley.Simulation.Workloads;

/// <summary>How long the clients of a closed workload pause between requests.</summary>
internal sealed class Thinking(Workload workload, Dice dice)
{
    /// <summary>Clients that keep a set rate go by the mean of about so many responses.</summary>
    private const int RememberedResponses = 2000;

    private double _meanResponseMs;
    private long _responses;

    public double NextMs(double responseMs)
    {
        _meanResponseMs += (responseMs - _meanResponseMs) / Math.Min(++_responses, RememberedResponses);
        return (workload.CycleMs - _meanResponseMs ?? workload.ThinkMs) is > 0 and var meanMs ? dice.NextExponential(meanMs) : 0;
    }
}
