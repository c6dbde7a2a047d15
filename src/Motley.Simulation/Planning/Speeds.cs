using Motley.Layouts;
using Motley.Models.Costs;

namespace Motley.Simulation.Planning;

/// <summary>Some groups of one layout on the same disks, and how much of a volume they hold.</summary>
internal sealed record Holding(Layout Layout, int[] Disks, double Extents);

/// <summary>The rates at which the busiest disk is never idle, under many clients that use all of a volume alike.</summary>
/// <param name="ReadsPerSecond">Of 4 KiB at random, with their digests in memory.</param>
/// <param name="ColdReadsPerSecond">The same, when each must first fetch its checksum.</param>
/// <param name="WritesPerSecond">Of 4 KiB at random, counting the accesses in place and not the log's.</param>
/// <param name="BytesPerSecond">Read in long runs.</param>
internal sealed record Speeds(double ReadsPerSecond, double ColdReadsPerSecond, double WritesPerSecond, double BytesPerSecond)
{
    /// <summary>Enough for reads to find the less busy of their copies, as they do in the engine.</summary>
    private const int BalancingRounds = 12;

    /// <param name="drives">The disks.</param>
    /// <param name="holdings">The volume.</param>
    /// <param name="hasChecksums">Whether it is Motley's.</param>
    /// <param name="lost">A disk that has failed, if any.</param>
    public static Speeds Of(DriveFigures[] drives, IReadOnlyList<Holding> holdings, bool hasChecksums, int? lost = null)
    {
        var costs = holdings.Select(holding => (holding.Layout, Failures: holding.Disks.Count(disk => disk == lost))).Distinct()
            .ToDictionary(kind => kind, kind => OperationCost.Of(kind.Layout, kind.Failures));
        var groups = holdings.Select(holding => holding with { Disks = Array.FindAll(holding.Disks, disk => disk != lost) }).ToList();
        return new Speeds(
            Rate(group => (CostOf(group).Read.Reads, Decoded(group) * PageReads(group)), drive => drive.ReadsPerSecond),
            Rate(group => (CostOf(group).Read.Reads, PageReads(group)), drive => drive.ReadsPerSecond),
            Rate(group => (0, Accesses(CostOf(group).Write, group.Layout)), drive => (drive.ReadsPerSecond + drive.WritesPerSecond) / 2),
            Rate(group => (Streamed(group), 0), drive => drive.BytesPerSecond));

        OperationCost CostOf(Holding group) => costs[(group.Layout, group.Layout.Width - group.Disks.Length)];

        double PageReads(Holding group) => hasChecksums ? Math.Min(group.Layout.Tolerance + 1, group.Disks.Length) : 0;

        double Rate(Func<Holding, (double Reads, double Others)> work, Func<DriveFigures, double> speed) =>
            groups.Sum(group => group.Extents)
            / BusiestSeconds([.. groups.Select(group => (group, work(group)))], [.. drives.Select(speed)]);
    }

    /// <summary>The share of reads that have to be decoded. A digest will not do for those, so they fetch their checksums.</summary>
    private static double Decoded(Holding group) =>
        group.Layout.CopiesOf(0).Count > 1 ? 0 : 1 - ((double)group.Disks.Length / group.Layout.Width);

    private static double Accesses(Accesses write, Layout layout) =>
        write.Reads + write.Rewrites + ((write.Writes + write.Rewrites) * layout.RotationalCopies);

    /// <summary>Passing over parity takes as long as reading it.</summary>
    private static double Streamed(Holding group) => group.Layout.CopiesOf(0).Count > 1
        ? 1
        : (double)group.Layout.Cells / group.Layout.DataCells * group.Disks.Length / group.Layout.Width;

    /// <summary>For one request to each extent. A mirror's reads may go to any of its disks, and all else is spread evenly.</summary>
    private static double BusiestSeconds(List<(Holding Group, (double Reads, double Others) Work)> groups, double[] speeds)
    {
        double[] seconds = new double[speeds.Length], appeal = [.. speeds];
        for (var round = 0; round < BalancingRounds; round++)
        {
            Array.Clear(seconds);
            foreach (var ((layout, disks, extents), (reads, others)) in groups)
            {
                var (isMirror, total) = (layout.DataCells == 1, disks.Sum(disk => appeal[disk]));
                Array.ForEach(disks, disk => seconds[disk] +=
                    extents * ((reads * (isMirror ? appeal[disk] / total : 1.0 / disks.Length)) + (others / disks.Length)) / speeds[disk]);
            }

            var most = seconds.Max();
            appeal = [.. appeal.Zip(seconds, (weight, busy) => weight / (0.01 + (busy / most)))];
        }

        return seconds.Max();
    }
}
