namespace Motley.Runtime;

/// <summary>
/// Counts the entries of a directory that have been looked at or shifted. Unlike time it is the same on every machine, so a test can hold
/// a job to work in proportion to its size.
/// </summary>
internal sealed class Effort
{
    public long Steps { get; set; }
}
