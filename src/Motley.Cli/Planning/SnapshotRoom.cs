using Motley.Cli.Syntax;
using Motley.Primitives;

namespace Motley.Cli.Planning;

/// <summary>The room that a schedule's snapshots take, before redundancy, if so many bytes are overwritten each day.</summary>
internal sealed record SnapshotRoom(Retention Keep, long DailyBytes)
{
    /// <summary>If no block is overwritten twice, every old one stays for as long as the oldest snapshot.</summary>
    public long MostBytes => BytesOf(Periods.Max(period => period.Count * period.Days));

    /// <summary>If the same blocks are overwritten every day, a snapshot holds at most one day's change.</summary>
    public long RepeatedBytes
    {
        get
        {
            var (coveredDays, changeDays) = (0.0, 0.0);
            foreach (var (count, days) in Periods)
            {
                changeDays += Math.Max(0, count - (coveredDays / days)) * Math.Min(days, 1);
                coveredDays = Math.Max(coveredDays, count * days);
            }

            return BytesOf(changeDays);
        }
    }

    private (int Count, double Days)[] Periods => [(Keep.Hourly, 1.0 / 24), (Keep.Daily, 1), (Keep.Weekly, 7), (Keep.Monthly, 31)];

    public string Describe(string scheme, long usableBytes) =>
        $"With {RetentionSyntax.Describe(Keep)} and {Sizes.Describe(DailyBytes)} overwritten a day, snapshots take up to " +
        $"{Sizes.Describe(MostBytes)} of the usable space, or {Sizes.Describe(RepeatedBytes)} if the same blocks change every day. " +
        (MostBytes < usableBytes
            ? $"That leaves at least {Sizes.Describe(usableBytes - MostBytes)} of {scheme} for volumes."
            : $"That could be more than {scheme} holds, and the oldest would then be dropped early.");

    private long BytesOf(double days) => (long)Math.Round(days * DailyBytes);
}
