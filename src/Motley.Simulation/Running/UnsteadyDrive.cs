using Motley.Models.Drives;
using Motley.Simulation.Workloads;

namespace Motley.Simulation.Running;

/// <summary>How far a drive's timing strays from its model's.</summary>
internal sealed record Unsteadiness
{
    public static Unsteadiness None { get; } = new() { JitterMs = 0, StallShare = 0, SpeedError = 0, Drift = 0 };

    /// <summary>A request and its answer are each delayed by up to this, evenly. It is the bound that Yu gives for one host.</summary>
    public double JitterMs { get; init; } = 0.06;

    /// <summary>The share of requests, and of answers, that are held up by as much as <see cref="StallMs"/> besides.</summary>
    public double StallShare { get; init; } = 0.001;

    public double StallMs { get; init; } = 2;

    /// <summary>The share by which the platters are faster than their profile says, on average.</summary>
    public double SpeedError { get; init; } = 0.0003;

    /// <summary>The share by which their speed swings to either side of that, once in <see cref="DriftPeriodMs"/>.</summary>
    public double Drift { get; init; } = 20e-6;

    public double DriftPeriodMs { get; init; } = 600_000;
}

/// <summary>
/// A drive as a host sees it: through delays that vary, by a clock that does not keep step with the platters, and with no word of the arm.
/// The model inside lives by a time of its own, which runs as fast as the platters do.
/// </summary>
internal sealed class UnsteadyDrive(DriveModel drive, Unsteadiness by, long seed) : DriveModel
{
    private readonly Dice _dice = new(seed);

    public override int QueueDepth => drive.QueueDepth;

    public override double Serve(double nowMs, long offsetBytes, int lengthBytes, bool isWrite)
    {
        var arrivalMs = nowMs + DelayMs();
        var radiansPerMs = Math.Tau / by.DriftPeriodMs;
        var (sin, cos) = Math.SinCos(arrivalMs * radiansPerMs);
        var speed = 1 + by.SpeedError + (by.Drift * cos);
        var ownMs = (arrivalMs * (1 + by.SpeedError)) + (by.Drift * sin / radiansPerMs);
        return arrivalMs + ((drive.Serve(ownMs, offsetBytes, lengthBytes, isWrite) - ownMs) / speed) + DelayMs();
    }

    private double DelayMs() =>
        (_dice.NextShare() * by.JitterMs) + (_dice.NextShare() < by.StallShare ? _dice.NextShare() * by.StallMs : 0);
}
