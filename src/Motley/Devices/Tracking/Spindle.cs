namespace Motley.Devices.Tracking;

/// <summary>
/// Tells the platters' angle from the time. Angle zero is the end of the <see cref="ReferenceBlock"/>, and a *mark* is a moment at
/// which it passes the head. A *fix* is the end of a read whose angle is known.
/// <code>
///   mark        mark        mark        mark
///    |--- turn --|-----------|-----------|--- angle ---x  fix
/// </code>
/// The last mark and the length of a turn are the state of a Kalman filter. Its doubt grows while no fix comes, so a fix counts for little
/// in a stream of others, and for everything after a rest.
/// </summary>
/// <param name="markMs">A first mark.</param>
/// <param name="turnMs">A first length of a turn, good to about the noise.</param>
/// <param name="noiseMs">The standard deviation of the time at which a read is seen to end.</param>
internal sealed class Spindle(double markMs, double turnMs, double noiseMs)
{
    public const long ReferenceBlock = 0;

    /// <summary>The share by which the speed is expected to wander in a second.</summary>
    private const double Wander = 2e-6;

    /// <summary>More standard deviations than noise accounts for.</summary>
    private const double Unlikely = 4.5;

    private double _markMs = markMs;
    private Doubt _doubt = new(Mark: noiseMs * noiseMs, Both: 0, Turn: noiseMs * noiseMs);

    public double TurnMs { get; private set; } = turnMs;

    public double LastFixMs { get; private set; } = markMs;

    /// <summary>The noise, as an angle.</summary>
    public double Noise => noiseMs / TurnMs;

    /// <summary>Two angles that differ by more than this are not the same.</summary>
    public double Tolerance => Unlikely * Noise;

    public double AngleAt(double ms) => Angles.Forward((ms - _markMs) / TurnMs);

    /// <summary>How long after some time an angle is next under the head.</summary>
    public double WaitMs(double fromMs, double angle) => Angles.Forward(angle - ((fromMs - _markMs) / TurnMs)) * TurnMs;

    /// <summary>Takes a fix, unless it is too far out to believe. One that was confirmed is always believed.</summary>
    public void Fix(double ms, double angle, bool isConfirmed)
    {
        var turns = Math.Max(0, Math.Round(((ms - _markMs) / TurnMs) - angle));
        var errorMs = ms - _markMs - ((turns + angle) * TurnMs);
        var doubt = _doubt.After(turns, Math.Pow(Wander * TurnMs, 2) * TurnMs / 1000);
        if (Math.Abs(errorMs) > Unlikely * Math.Sqrt(doubt.Mark + (noiseMs * noiseMs)))
        {
            if (!isConfirmed)
            {
                return;
            }

            // Either the platters have slipped or their speed has changed. The next fixes will tell which.
            doubt = doubt with { Mark = doubt.Mark + (errorMs * errorMs), Turn = doubt.Turn + Math.Pow(errorMs / (turns + 1), 2) };
        }

        var total = doubt.Mark + (noiseMs * noiseMs);
        var kept = noiseMs * noiseMs / total;
        _markMs += (turns * TurnMs) + (errorMs * doubt.Mark / total);
        TurnMs += errorMs * doubt.Both / total;
        _doubt = new(doubt.Mark * kept, doubt.Both * kept, doubt.Turn - (doubt.Both * doubt.Both / total));
        LastFixMs = ms;
    }

    /// <summary>The variances of the mark and of the turn, and their covariance, in square milliseconds.</summary>
    private readonly record struct Doubt(double Mark, double Both, double Turn)
    {
        public Doubt After(double turns, double growthPerTurn) => new(
            Mark + (2 * turns * Both) + (turns * turns * Turn) + (growthPerTurn * turns * turns * turns / 3),
            Both + (turns * Turn) + (growthPerTurn * turns * turns / 2),
            Turn + (growthPerTurn * turns));
    }
}
