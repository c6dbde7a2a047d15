using Motley.Layouts;

namespace Motley.Models.Costs;

/// <summary>A mean number of disk accesses. A rewrite is a read and then a write of the same place.</summary>
internal readonly record struct Accesses(double Reads, double Writes, double Rewrites)
{
    public static Accesses operator +(Accesses a, Accesses b) => new(a.Reads + b.Reads, a.Writes + b.Writes, a.Rewrites + b.Rewrites);

    public static Accesses operator *(double factor, Accesses a) => new(factor * a.Reads, factor * a.Writes, factor * a.Rewrites);
}

/// <summary>
/// What reading or writing one cell in place takes, on average over the cells and over which members have failed. It is counted
/// from the layout's own plans, so it holds for any layout and cannot drift from what the engine does.
/// </summary>
/// <param name="Read">The accesses of a client's read.</param>
/// <param name="Write">The accesses of a client's write.</param>
/// <param name="ReadWays">For each number of disks that a read waits for, the share of reads that do.</param>
internal sealed record OperationCost(Accesses Read, Accesses Write, IReadOnlyDictionary<int, double> ReadWays)
{
    /// <summary>If there are more ways to fail than this, a fixed sample of them stands for all.</summary>
    private const int MostFailureSets = 4096;

    public static OperationCost Of(Layout layout, int failures)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan((uint)failures, (uint)layout.Tolerance, nameof(failures));
        var sets = FailureSets(layout.Width, failures);
        var (share, write, ways) = (1.0 / sets.Count / layout.DataCells, default(Accesses), new Dictionary<int, double>());
        foreach (var members in sets)
        {
            var lost = CellSet.Of(Enumerable.Range(0, layout.Cells).Where(cell => members.Contains(layout.MemberOf(0, cell))));
            foreach (var cell in layout.Data)
            {
                var reads = layout.PlanRead(CellSet.Of(cell), lost)!.Reads.Count;
                ways[reads] = ways.GetValueOrDefault(reads) + share;
                write += share * Count(layout.PlanWrite(CellSet.Of(cell), layout.RedundancyOf(CellSet.Of(cell)) - lost, lost)!, lost);
            }
        }

        return new OperationCost(new Accesses(ways.Sum(way => way.Key * way.Value), 0, 0), write, ways);
    }

    private static Accesses Count(Plan write, CellSet lost) => write.IsSmallWrite
        ? new Accesses(0, 0, write.Reads.Count)
        : new Accesses(write.Reads.Count, ((write.Given | write.Computed) - lost).Count, 0);

    private static List<int[]> FailureSets(int width, int failures)
    {
        var all = Choose(0, failures).Take(MostFailureSets + 1).ToList();
        var random = new Random(width);
        return all.Count <= MostFailureSets
            ? all
            : [.. all.Select(_ => Enumerable.Range(0, width).OrderBy(_ => random.Next()).Take(failures).ToArray())];

        IEnumerable<int[]> Choose(int from, int count) => count == 0
            ? [[]]
            : Enumerable.Range(from, width - from)
                .SelectMany(first => Choose(first + 1, count - 1).Select(rest => (int[])[first, .. rest]));
    }
}
