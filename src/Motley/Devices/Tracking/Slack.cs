namespace Motley.Devices.Tracking;

/// <summary>
/// Time added to each seek, so that a request which the arm would only just reach is not counted on. Too little costs a whole turn, and too
/// much passes over requests that were in reach. It rises with each missed turn and sinks slowly otherwise, so it settles where misses are
/// as rare as <see cref="MissesAllowed"/>.
/// </summary>
internal sealed class Slack(double turnMs, double firstMs)
{
    /// <summary>As a share of a turn.</summary>
    private const double Step = 0.005;

    /// <summary>At this share of requests, missed turns cost as much as one more step of slack would.</summary>
    private const double MissesAllowed = Step;

    public double Ms { get; private set; } = firstMs;

    /// <param name="turnsLate">How many turns after its forecast a request ended. Below zero, the slack was not needed.</param>
    public void Learn(int turnsLate) =>
        Ms = Math.Clamp(Ms + ((turnsLate == 0 ? -MissesAllowed : Math.Sign(turnsLate)) * Step * turnMs), 0, turnMs / 2);
}
