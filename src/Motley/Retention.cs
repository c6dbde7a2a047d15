namespace Motley;

/// <summary>
/// How many scheduled snapshots a server keeps of a volume: one for each of the last so many hours, days, weeks and months.
/// </summary>
/// <param name="Hourly">From 0 to 1,000, like the others.</param>
/// <param name="Daily">The days.</param>
/// <param name="Weekly">The weeks.</param>
/// <param name="Monthly">The months.</param>
public sealed record Retention(int Hourly = 0, int Daily = 0, int Weekly = 0, int Monthly = 0)
{
    internal const int Most = 1000;

    internal bool IsValid => new[] { Hourly, Daily, Weekly, Monthly }.All(count => count is >= 0 and <= Most);
}
