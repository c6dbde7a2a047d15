namespace Motley.Devices.Tracking;

/// <summary>
/// Finds the rotation period. Reads of one block end a whole number of turns apart: one turn if they are back to back, which gives a rough
/// period. That is good enough to count the turns in a longer pause, which gives a better one, and so on.
/// <code>
///   |.|.|.|.|....|................|................................................................|
/// </code>
/// Every pause ends half way round, so a device that merely takes the same time for each read falls out of step at the first.
/// </summary>
internal static class RotationSurvey
{
    private const string NoRotation = "shows no rotation";

    // From 30,000 rpm down to 2,000.
    private const double ShortestTurnMs = 2;
    private const double LongestTurnMs = 30;

    private const int ReadsInBurst = 12;

    /// <summary>Every later judgement rests on the measure of the noise, and fewer would now and then put it too low.</summary>
    private const int BurstsForNoise = 32;

    // Shares of a turn. Less noise is never assumed, since no map of a disk is exact.
    private const double LeastNoise = 0.001;
    private const double MostNoise = 0.02;
    private const double MostSlip = 0.125;

    /// <summary>With normal noise, four in five differences between two times are within this many standard deviations.</summary>
    private const double FourFifths = 1.81;

    public static async Task<Spindle> RunAsync(Probe probe)
    {
        // A glance first, since most devices that fail do so at once.
        await TryPausesAsync(probe, await TimeBurstsAsync(probe, bursts: 2), mostTurns: 1);
        var spindle = await TimeBurstsAsync(probe, BurstsForNoise);
        await TryPausesAsync(probe, spindle, mostTurns: 256);
        return spindle;
    }

    private static async Task TryPausesAsync(Probe probe, Spindle spindle, int mostTurns)
    {
        for (var turns = 1; turns <= mostTurns; turns *= 4)
        {
            await probe.PauseAsync((turns + 0.5) * spindle.TurnMs);
            if (Math.Abs(await new AngleProbe(probe, spindle).ResyncAsync()) > MostSlip)
            {
                throw new UntrackableException(NoRotation);
            }
        }
    }

    private static async Task<Spindle> TimeBurstsAsync(Probe probe, int bursts)
    {
        var (gapsMs, marksMs) = (new List<double>(), Array.Empty<double>());
        for (var burst = 0; burst < bursts; burst++)
        {
            marksMs = await probe.TimeAsync([.. Enumerable.Repeat(Spindle.ReferenceBlock, ReadsInBurst)]);
            gapsMs.AddRange(marksMs.Zip(marksMs.Skip(1), (earlier, later) => later - earlier));
            if (gapsMs.Median() is < ShortestTurnMs or > LongestTurnMs)
            {
                throw new UntrackableException(NoRotation);
            }
        }

        var turnMs = gapsMs.Median();
        var noiseMs = gapsMs.Select(gapMs => Math.Abs(gapMs - turnMs)).Quantile(0.8) / FourFifths;

        // Any one read may have been held up, so the last few vote.
        var markMs = marksMs[^1] + (marksMs[^3..].Select(ms => Angles.Nearest((ms - marksMs[^1]) / turnMs)).Median() * turnMs);
        return noiseMs > MostNoise * turnMs
            ? throw new UntrackableException(NoRotation)
            : new Spindle(markMs, turnMs, Math.Max(noiseMs, LeastNoise * turnMs));
    }
}
