namespace Motley.Devices.Tracking;

/// <summary>What a <see cref="TrackedDisk"/> found out about its disk.</summary>
internal sealed record Calibration
{
    /// <summary>Why the heads cannot be tracked, in words that follow the disk's name. Null if they can.</summary>
    public string? StopReason { get; init; }

    public bool IsTracked => StopReason is null;

    /// <summary>The rotation period, or zero if there is an obstacle.</summary>
    public double TurnMs { get; init; }

    /// <summary>From the outer edge inwards.</summary>
    public IReadOnlyList<TrackZone> Zones { get; init; } = [];

    public long Reads { get; init; }

    public TimeSpan Took { get; init; }

    /// <summary>Words that follow the disk's name.</summary>
    public override string ToString() =>
        StopReason
            ?? FormattableString.Invariant($"turns at {60_000 / TurnMs:N0} rpm, in {Zones.Count} zone{(Zones.Count == 1 ? "" : "s")}");
}

/// <summary>A calibration gives up when it has spent either of these.</summary>
internal sealed record CalibrationBudget
{
    public int Reads { get; init; } = 60_000;

    public TimeSpan Time { get; init; } = TimeSpan.FromMinutes(30);
}

/// <summary>Ends a survey from deep inside. It never leaves <see cref="TrackedDisk"/>, which makes it a result.</summary>
/// <param name="stopReason">See <see cref="Calibration.StopReason"/>.</param>
internal sealed class UntrackableException(string stopReason) : Exception(stopReason);
