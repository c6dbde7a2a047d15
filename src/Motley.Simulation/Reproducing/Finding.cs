namespace Motley.Simulation.Reproducing;

/// <summary>A published figure beside the measured one.</summary>
/// <param name="Experiment">The name that <c>motley reproduce</c> takes.</param>
/// <param name="Figure">What was measured, with its unit.</param>
/// <param name="Published">What the paper prints, or what its formula gives.</param>
/// <param name="Measured">What the run gave.</param>
/// <param name="Within">How close it must be, in words.</param>
/// <param name="Holds">Whether it is.</param>
internal sealed record Finding(string Experiment, string Figure, double Published, double Measured, string Within, bool Holds)
{
    /// <summary>Why it does not hold, if that is understood.</summary>
    public string? Cause { get; init; }

    public bool IsUnexplainedMiss => !Holds && Cause is null;
}
