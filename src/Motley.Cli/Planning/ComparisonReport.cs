using Motley.Cli.Charts;
using Motley.Cli.Output;
using Motley.Cli.Reports;
using Motley.Primitives;
using Motley.Simulation.Planning;
using static Motley.Cli.Reports.ArticleColumn;

namespace Motley.Cli.Planning;

/// <summary>The schemes side by side, for people and for scripts.</summary>
internal sealed class ComparisonReport(Comparison plan, bool recommends, IReadOnlyList<string> notes)
{
    private readonly Prospect[] _rows = [.. plan.Schemes, .. plan.Classic];
    private readonly Assumptions _assumed = new(plan.Drives);

    public SnapshotRoom? Snapshots { get; init; }

    /// <summary>The fields of the recommended or the only scheme stand at the top too.</summary>
    public object Json => new Dictionary<string, object?>(JsonOf(plan.Best))
    {
        ["reason"] = recommends ? Reason : null,
        ["fill"] = plan.Fill,
        ["snapshots"] = Snapshots is null ? null : new { mostBytes = Snapshots.MostBytes, repeatedBytes = Snapshots.RepeatedBytes },
        ["schemes"] = plan.Schemes.Select(JsonOf),
        ["classic"] = plan.Classic.Select(JsonOf),
        ["drives"] = _assumed.Json,
        ["notes"] = notes,
    };

    public Article Article => new($"A plan for {Prose.Count(plan.Drives.Count, "disk")}",
    [
        new Headlines(
        [
            (plan.Best.Name, recommends ? "recommended" : "scheme"),
            (Sizes.Describe(plan.Best.UsableBytes), "usable"),
            (Chance(plan.Best), "chance of a loss in ten years"),
        ]),
        .. notes.Select(note => new Paragraph(note, IsWarning: true)),
        .. recommends ? [new Paragraph(Reason)] : Array.Empty<Part>(),
        .. Snapshots is null ? Array.Empty<Part>() : [new Paragraph(Snapshots.Describe(plan.Best.Name, plan.Best.UsableBytes))],
        new Sheet("Space and safety",
        [
            Words("Scheme", _rows.Select(Label)),
            Figures("Usable", _rows.Select(row => Sizes.Describe(row.UsableBytes))),
            Figures("Can lose", _rows.Select(row => $"{row.FailuresTolerated}")),
            Figures("Loss in 10 years", _rows.Select(Chance)),
            Figures("Rebuild", _rows.Select(row => row.Rebuild is { } rebuild ? Prose.Time(TimeSpan.FromSeconds(rebuild.Seconds)) : "-")),
            Words("Onto", _rows.Select(row => row.Rebuild is null ? "-" : row.Rebuild.NeedsNewDisk ? "a new disk" : "free space")),
        ]),
        new Paragraph(
            $"A loss is of any data, even one block. The rebuild is of the largest disk, with no clients and Motley " +
            $"{plan.Fill * 100:0.#}% full; a new disk is taken to come after a day."),
        new Sheet("Speed, healthy / without the largest disk",
        [
            Words("Scheme", _rows.Select(Label)),
            Speed("Reads/s", speeds => speeds.ReadsPerSecond),
            Speed("Cold reads/s", speeds => speeds.ColdReadsPerSecond),
            Speed("Writes/s", speeds => speeds.WritesPerSecond),
            Speed("Read MB/s", speeds => speeds.BytesPerSecond / 1e6),
        ]),
        new Paragraph(
            "Speeds are healthy / without the largest disk, and the most that the disks allow to many clients. Requests are of 4 KiB, " +
            "at random. A cold read must fetch its checksum first, as when a server has just started or is short of memory."),
        new Gallery(
        [
            Bars("Usable space", "TiB", row => row.UsableBytes / Math.Pow(2, 40)),
            Bars("Rebuild", "hours", row => row.Rebuild?.Seconds / 3600),
            Bars("Random reads", "a second", row => row.Healthy.ReadsPerSecond),
            Bars("Random writes", "a second", row => row.Healthy.WritesPerSecond),
        ]),
        .. _assumed.Parts,
    ]);

    private string Reason
    {
        get
        {
            var (best, limit) = (plan.Best, $"{100 * Comparison.AcceptableLoss}% chance of losing data in ten years");
            var roomier = plan.Schemes.Where(other => other.FailuresTolerated > 0 && other.UsableBytes > 1.02 * best.UsableBytes)
                .MinBy(other => other.TenYearLoss);
            var rival = roomier is null ? ""
                : $" {roomier.Name} holds {Sizes.Describe(roomier.UsableBytes - best.UsableBytes)} more, at {Chance(roomier)}.";
            return best.FailuresTolerated == 0 ? "One disk allows only stripe, which finds damage and cannot mend it. Add a second."
                : best.TenYearLoss >= Comparison.AcceptableLoss
                    ? $"Use {best.Name}: it is the safest here, though no scheme has under a {limit}. Another disk would allow a safer one."
                : $"Use {best.Name}: with {Sizes.Describe(best.UsableBytes)}, it holds the most of those with under a {limit}.{rival}";
        }
    }

    private static string Chance(Prospect row) => (100 * row.TenYearLoss) switch
    {
        < 0.001 => "under 0.001%",
        < 1 and var percent => $"{percent:0.###}%",
        var percent => $"{percent:0.#}%",
    };

    private static Dictionary<string, object?> JsonOf(Prospect row) => new()
    {
        ["scheme"] = row.Name,
        ["usableBytes"] = row.UsableBytes,
        ["limitBytes"] = row.LimitBytes,
        ["failuresTolerated"] = row.FailuresTolerated,
        ["rebuildSeconds"] = row.Rebuild?.Seconds,
        ["rebuildNeedsNewDisk"] = row.Rebuild?.NeedsNewDisk,
        ["mttdlYears"] = row.MttdlYears,
        ["tenYearLoss"] = row.TenYearLoss,
        ["healthy"] = JsonOf(row.Healthy),
        ["degraded"] = row.Degraded is null ? null : JsonOf(row.Degraded),
    };

    private static object JsonOf(Speeds speeds) => new
    {
        readsPerSecond = speeds.ReadsPerSecond,
        coldReadsPerSecond = speeds.ColdReadsPerSecond,
        writesPerSecond = speeds.WritesPerSecond,
        bytesPerSecond = speeds.BytesPerSecond,
    };

    private string Label(Prospect row) => plan.Classic.Contains(row) ? $"classic {row.Name}" : row.Name;

    private ArticleColumn Speed(string heading, Func<Speeds, double> figure) => Figures(
        heading, _rows.Select(row => $"{figure(row.Healthy):N0} / {(row.Degraded is null ? "-" : $"{figure(row.Degraded):N0}")}"));

    private BarChart Bars(string title, string unit, Func<Prospect, double?> figure) => new(
        title,
        unit,
        [.. _rows.Where(row => figure(row) is not null)
            .Select(row => new Bar(row.Name, figure(row)!.Value, IsDoubtful: plan.Classic.Contains(row)))])
    { Kinds = ("Motley", "classic RAID") };
}
