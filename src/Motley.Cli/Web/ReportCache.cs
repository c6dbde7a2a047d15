using Motley.Cli.Control;

namespace Motley.Cli.Web;

/// <summary>
/// Lets any number of visitors share one report. Making one holds up the pool's requests, for longer the larger it is, so a report
/// lasts a second, or twenty times what it cost.
/// </summary>
internal sealed class ReportCache(Func<Task<Report>> describe, TimeProvider clock)
{
    private const int LifeOverCost = 20;

    private static readonly TimeSpan ShortestLife = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan LongestLife = TimeSpan.FromSeconds(30);

    private readonly Lock _gate = new();
    private Task<Report>? _latest;
    private long _madeAt;
    private TimeSpan _life;
    private TimeSpan _lastCost;

    public Task<Report> LatestAsync()
    {
        lock (_gate)
        {
            return _latest is null || (_latest.IsCompleted && clock.GetElapsedTime(_madeAt) >= _life)
                ? _latest = Task.Run(MakeAsync)
                : _latest;
        }
    }

    private async Task<Report> MakeAsync()
    {
        var start = clock.GetTimestamp();
        var report = await describe();

        // One slow report says only that the machine was busy.
        var cost = clock.GetElapsedTime(start);
        var ticks = LifeOverCost * Math.Min(cost.Ticks, _lastCost.Ticks);
        (_madeAt, _lastCost) = (clock.GetTimestamp(), cost);
        _life = TimeSpan.FromTicks(Math.Clamp(ticks, ShortestLife.Ticks, LongestLife.Ticks));
        return report;
    }
}
