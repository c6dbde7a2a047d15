namespace Motley.Primitives;

/// <summary>
/// Counts the entries of the metadata that have been looked at or shifted. Unlike time it is the same on every machine, so a test can hold
/// a job to work in proportion to its size.
/// </summary>
internal sealed class StepCounter
{
    public long Steps { get; set; }
}
