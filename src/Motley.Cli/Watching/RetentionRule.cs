using System.Globalization;

namespace Motley.Cli.Watching;

/// <summary>When a scheduled snapshot is due, and which have expired. Periods are those of UTC, and a week starts on Monday.</summary>
internal sealed class RetentionRule(Retention keep)
{
    /// <summary>Those that are asked for, finest first. Each numbers the periods in order of time.</summary>
    private readonly (int Count, Func<DateTime, long> Number)[] _periods = Array.FindAll<(int Count, Func<DateTime, long> Number)>(
        [
            (keep.Hourly, time => time.Ticks / TimeSpan.TicksPerHour),
            (keep.Daily, time => time.Ticks / TimeSpan.TicksPerDay),

            // Ticks count from a Monday.
            (keep.Weekly, time => time.Ticks / (7 * TimeSpan.TicksPerDay)),
            (keep.Monthly, time => (12 * time.Year) + time.Month),
        ],
        period => period.Count > 0);

    public static string NameAt(DateTimeOffset time) =>
        string.Create(CultureInfo.InvariantCulture, $"auto-{time.UtcDateTime:yyyy-MM-dd-HHmm}");

    /// <summary>Whether the finest period has none of the scheduled snapshots yet.</summary>
    public bool IsDue(IEnumerable<DateTimeOffset> taken, DateTimeOffset now) =>
        _periods is [var (_, number), ..] && taken.All(time => number(time.UtcDateTime) != number(now.UtcDateTime));

    /// <summary>
    /// All but the newest in each of the last so many periods that have one. A time in the future came from a wrong clock, or is seen
    /// by one, so such a snapshot neither expires nor takes the place of another.
    /// </summary>
    public List<T> Expired<T>(IEnumerable<T> scheduled, Func<T, DateTimeOffset> timeOf, DateTimeOffset now)
    {
        var past = scheduled.Where(snapshot => timeOf(snapshot) <= now).OrderBy(timeOf).ToList();
        var kept = _periods.SelectMany(period =>
            Enumerable.Reverse(past).DistinctBy(snapshot => period.Number(timeOf(snapshot).UtcDateTime)).Take(period.Count));
        return _periods is [] ? [] : [.. past.Except(kept)];
    }
}
