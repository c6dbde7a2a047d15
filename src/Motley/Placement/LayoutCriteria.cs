using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;

namespace Motley.Placement;

/// <summary>
/// How a pool meets the six criteria of Holland, Gibson and Siewiorek ("Architectures and algorithms for on-line failure recovery in
/// redundant disk arrays", section 4.1). Each ratio is 1 at best, and null where the pool has nothing to measure it on.
/// </summary>
/// <param name="SurvivesAnyDisk">1. Every group has redundancy, and no two slabs on one disk.</param>
/// <param name="RecoverySkew">2. For the worst disk to lose: the groups that its busiest survivor shares with it, over the mean.</param>
/// <param name="ParitySkew">3. The most redundancy on one disk, for the slabs that it has, over the mean.</param>
/// <param name="MapEntries">
/// 4. The groups and runs of extents that the metadata holds. Finding a block is one search among the runs.
/// </param>
/// <param name="WholeStripeShare">5. The share of the data in stripes that one write can fill.</param>
/// <param name="Parallelism">6. The share of the disks that a read of as many cells reaches.</param>
/// <param name="DeclusteringRatio">The paper's alpha: the share of the survivors that a group's rebuild involves, on average.</param>
internal sealed record LayoutCriteria(
    bool SurvivesAnyDisk,
    double? RecoverySkew,
    double? ParitySkew,
    long MapEntries,
    double? WholeStripeShare,
    double? Parallelism,
    double? DeclusteringRatio)
{
    private const int SampledReads = 256;

    public static LayoutCriteria Of(PoolMetadata metadata)
    {
        var (groups, disks) =
            (metadata.Groups.Values, metadata.Disks.Where(disk => disk.InService || metadata.UsedSlabs(disk) > 0).ToList());
        var redundant = groups.Where(group => group.Layout.Tolerance > 0).ToList();
        var runs = metadata.Volumes.Values.SelectMany(volume => volume.Extents.Runs).ToList();
        return new LayoutCriteria(
            groups.All(group => group.Layout.Tolerance > 0 && group.Slabs.DistinctBy(slab => slab.Disk).Count() == group.Slabs.Count),
            disks.Max(lost => Skew([.. disks.Except([lost]).Select(survivor => (double)metadata.Pairs[lost, survivor])])),
            Skew([.. redundant.SelectMany(ParityShares).GroupBy(slab => slab.Disk).Select(slabs => slabs.Average(slab => slab.Share))]),
            groups.Count + runs.Count,
            runs.Count == 0 ? null : runs.Sum(WholeStripeExtents) / runs.Sum(run => (double)run.Count),
            metadata.Volumes.Values.SelectMany(volume => DisksReached(volume, disks.Count, metadata)).Average(),
            redundant.Average(group => (double?)(group.Layout.Width - 1) / (disks.Count - 1)));
    }

    private static double? Skew(double[] loads) => loads.Sum() > 0 ? loads.Max() / loads.Average() : null;

    /// <summary>The share of each slab that is redundancy. That repeats after as many turns as there are members.</summary>
    private static IEnumerable<(PoolDisk Disk, double Share)> ParityShares(Group group)
    {
        var (layout, turns) = (group.Layout, group.Shape.Turns);
        var cells = new double[layout.Width];
        for (var turn = 0; turn < Math.Min(turns, layout.Width); turn++)
        {
            foreach (var cell in layout.Redundancy)
            {
                cells[layout.MemberOf(turn, cell)] += (turns - turn + layout.Width - 1) / layout.Width;
            }
        }

        return group.Slabs.Select((slab, member) => (slab.Disk, cells[member] * layout.Width / layout.Cells / turns));
    }

    private static double WholeStripeExtents(ExtentRun run)
    {
        var (shape, extentBlocks) = (run.Group.Shape, (long)run.Group.Shape.Pool.ExtentBlocks);
        var (stripeBlocks, first) = (shape.TurnBlocks, run.FirstSlot * extentBlocks);
        var stripes = ((first + (run.Count * extentBlocks)) / stripeBlocks) - ((first + stripeBlocks - 1) / stripeBlocks);
        return (double)Math.Max(0, stripes) * stripeBlocks / extentBlocks;
    }

    /// <summary>A mirror can give a cell from any copy, so it takes one that the read has not used yet.</summary>
    private static IEnumerable<double?> DisksReached(VolumeEntry volume, int disks, PoolMetadata metadata)
    {
        var unitBlocks = metadata.Geometry.UnitBytes / Block.Bytes;
        var (starts, random) = ((volume.SizeBytes / metadata.Geometry.UnitBytes) - disks + 1, new Random(1));
        for (var read = 0; read < SampledReads && starts > 0; read++)
        {
            HashSet<PoolDisk> reached = [];
            var start = random.NextInt64(starts);
            var places = Enumerable.Range(0, disks).Select(unit => volume.Locate((start + unit) * unitBlocks, 1)).ToList();
            foreach (var (group, groupBlock, _) in places.Where(range => range.Group is not null))
            {
                var (row, cell) = group!.Shape.Locate(groupBlock);
                _ = group.Layout.CopiesOf(cell).ToArray().Any(copy => reached.Add(group.AddressOf(row, copy).Disk));
            }

            yield return places.TrueForAll(range => range.Group is not null) ? (double)reached.Count / disks : null;
        }
    }
}
