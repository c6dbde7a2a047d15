namespace Motley.Devices.Tracking;

/// <summary>Measures the angle at which a block ends. Any one read may be held up, so an angle counts only when two agree.</summary>
internal sealed class AngleProbe(Probe probe, Spindle spindle)
{
    /// <summary>A survey's own reads are no fixes, since their angles are not known yet. So it goes back for one this often.</summary>
    private const double ResyncMs = 500;

    private const int MostTries = 8;

    public long Blocks => probe.Blocks;

    /// <inheritdoc cref="Spindle.Noise"/>
    public double Noise => spindle.Noise;

    public bool AreSame(double angle, double other) => Math.Abs(Angles.Nearest(angle - other)) <= spindle.Tolerance;

    /// <param name="block">Which.</param>
    /// <param name="expected">An angle that one read is enough to confirm.</param>
    public async Task<double> MeasureAsync(long block, double? expected = null)
    {
        await KeepInStepAsync();
        return spindle.AngleAt(await ConfirmedEndMsAsync(block, expected));
    }

    public Task KeepInStepAsync() => probe.NowMs - spindle.LastFixMs > ResyncMs ? ResyncAsync() : Task.CompletedTask;

    /// <summary>Gives the spindle a fix from its reference block, and returns the angle by which it was out.</summary>
    public async Task<double> ResyncAsync()
    {
        var markMs = await ConfirmedEndMsAsync(Spindle.ReferenceBlock, expected: null);
        var slip = Angles.Nearest(spindle.AngleAt(markMs));
        spindle.Fix(markMs, angle: 0, isConfirmed: true);
        return slip;
    }

    private async Task<double> ConfirmedEndMsAsync(long block, double? expected)
    {
        if (expected is { } angle && await probe.TimeAsync(block) is [var endMs] && AreSame(spindle.AngleAt(endMs), angle))
        {
            return endMs;
        }

        for (var tries = 0; tries < MostTries; tries++)
        {
            var endsMs = await probe.TimeAsync(block, block);
            var apart = Angles.Nearest((endsMs[0] - endsMs[1]) / spindle.TurnMs);
            if (AreSame(apart, 0))
            {
                return endsMs[1] + (apart / 2 * spindle.TurnMs);
            }
        }

        throw new UntrackableException("answers too unevenly for its heads to be tracked");
    }
}
