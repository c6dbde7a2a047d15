using Motley.Simulation;

namespace Motley.Cli.Simulating;

/// <summary>What several reports pick from an outcome.</summary>
internal static class OutcomeParts
{
    /// <summary>The kinds of request that were measured at all.</summary>
    public static IEnumerable<(string Name, ResponseTimes Times)> Operations(this Outcome outcome) =>
        new[] { ("read", outcome.ReadMs), ("write", outcome.WriteMs), ("flush", outcome.FlushMs) }.Where(kind => kind.Item2.Count > 0);

    public static double BusiestDisk(this Outcome outcome) => outcome.Disks.Max(disk => disk.Utilization);
}
