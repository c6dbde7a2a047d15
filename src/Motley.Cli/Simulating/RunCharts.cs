using Motley.Cli.Charts;
using Motley.Simulation;

namespace Motley.Cli.Simulating;

/// <summary>The charts of a single run.</summary>
internal static class RunCharts
{
    public static IEnumerable<Chart> Of(Outcome outcome)
    {
        yield return Distributions(outcome);
        yield return new ColumnChart(
            "Disk utilization",
            "disk",
            new QuantityAxis("% of the time busy") { Maximum = 102 },
            [.. outcome.Disks.Select(disk => (RunSummary.KindOf(disk), 100 * disk.Utilization))]);

        var throughput = outcome.Timeline.Select(step => new Point(step.AtSeconds, step.ThroughputPerSecond));
        var times = outcome.Timeline.Where(step => step.ThroughputPerSecond > 0).Select(step => new Point(step.AtSeconds, step.MeanMs));
        yield return OverTime("Throughput over time", "requests a second", throughput, outcome);
        yield return OverTime("Mean response time over time", "ms", times, outcome);
    }

    /// <summary>What a cache answers takes no time, and is drawn at the left end of an axis that has no zero.</summary>
    private static LineChart Distributions(Outcome outcome)
    {
        double[] timesMs = [.. outcome.Operations().SelectMany(kind => kind.Times.Curve).Select(point => point.Ms).Where(ms => ms > 0)];
        var scale = QuantityAxis.For("ms", timesMs);
        var leastMs = scale.IsLogarithmic ? timesMs.Min() : 0;
        var curves = outcome.Operations().Select(kind =>
            new Curve(kind.Name, [.. kind.Times.Curve.Select(point => new Point(Math.Max(point.Ms, leastMs), 100 * point.Share))]));
        return new LineChart("Response times", scale, new QuantityAxis("% that took no longer") { Maximum = 102 }, [.. curves]);
    }

    private static LineChart OverTime(string title, string unit, IEnumerable<Point> points, Outcome outcome) =>
        new(title, new QuantityAxis("seconds, with the warm-up"), new QuantityAxis(unit),
            [new Curve("", [.. points])])
        { Moments = EventMarks(outcome) };

    /// <summary>Events have the numbers that the table gives them. Those that are too close to tell apart share a label.</summary>
    private static Mark[] EventMarks(Outcome outcome)
    {
        var nearSeconds = outcome.Timeline.Select(step => step.AtSeconds).LastOrDefault() / 20;
        List<List<(int Number, double AtSeconds)>> clusters = [];
        foreach (var (index, (atSeconds, _)) in outcome.Happenings.Index())
        {
            if (clusters is [] || atSeconds - clusters[^1][^1].AtSeconds > nearSeconds)
            {
                clusters.Add([]);
            }

            clusters[^1].Add((index + 1, atSeconds));
        }

        return [.. clusters.SelectMany(cluster => cluster.Select(member => new Mark(
            member.AtSeconds,
            member != cluster[^1] ? "" : cluster.Count == 1 ? $"{member.Number}" : $"{cluster[0].Number}–{member.Number}")))];
    }
}
