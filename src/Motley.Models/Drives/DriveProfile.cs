namespace Motley.Models.Drives;

/// <summary>The figures of one kind of drive.</summary>
internal abstract record DriveProfile
{
    public required string Name { get; init; }

    /// <summary>Where the figures come from, and which of them are assumed.</summary>
    public string Source { get; init; } = "";

    /// <summary>The mean time to failure, if known.</summary>
    public double? MttfHours { get; init; }

    /// <summary>How many unreadable sectors to expect for each bit read, if known.</summary>
    public double? UnreadablePerBit { get; init; }

    public abstract long SizeBytes { get; }

    /// <summary>A new drive of this kind, idle at time zero.</summary>
    /// <param name="countsOverheads">Whether to add the controller's overheads, if the profile gives any.</param>
    /// <param name="phase">How far into a turn its platters start, from 0 to 1. Spindles are not synchronised.</param>
    public abstract DriveModel NewModel(bool countsOverheads, double phase);
}
