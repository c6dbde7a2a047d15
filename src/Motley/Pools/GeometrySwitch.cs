using Motley.Directories;
using Motley.Format;
using Motley.Membership;
using Motley.Runtime;

namespace Motley.Pools;

/// <summary>
/// Moves disks to a geometry whose front directory and log lie over the old slabs. Until the last step those are untouched, so the old pool
/// is whole for anyone who has only disks with old labels.
/// <code>
///   1. propose   each disk gets the new directory at its far end, where its old label does not look
///   2. relabel   one disk with a new label is enough for the next opening to choose the new pool
///   3. confirm   an ordinary commit, still only at the far ends                 -- no disk at hand can bring the old pool back
///   4. front     commits go to both ends again
/// </code>
/// Opening does all four steps whenever some disk has not finished them. That also takes a disk back to the old geometry, if the others
/// went on without it between steps 2 and 3.
/// </summary>
internal static class GeometrySwitch
{
    /// <summary>Makes the labels follow the directory, as a pool opens.</summary>
    /// <param name="store">The pool.</param>
    /// <param name="found">What was read from its disks.</param>
    /// <param name="chains">The empty list of its directory's writers, which gains each when it may be used.</param>
    public static async Task FinishAsync(Store store, IReadOnlyDictionary<Guid, Candidate> found, List<ChainWriter> chains)
    {
        var (directory, disks) = (store.Directory, store.Directory.DisksInService.ToList());
        if (!directory.Features.HasFlag(Features.SlabResize) || disks.TrueForAll(disk => HasFinished(disk, found[disk.Record.Id])))
        {
            await RelabelAsync(directory);
            chains.AddRange(disks.SelectMany(disk => ChainWriter.BothEnds(disk, found[disk.Record.Id].Chains)));
            return;
        }

        // Labels name the features before a directory uses them, so they are first written with the geometry that they have.
        await disks.Select(disk => (found[disk.Record.Id].Label with { RequiredFeatures = FeatureNames.Of(directory.Features) })
            .RestoreAsync(disk)).AllAsync();

        var ends = disks.ConvertAll(disk => ChainWriter.BothEnds(disk, ChainsToKeep(disk, found[disk.Record.Id])).ToList());
        chains.AddRange(ends.Select(both => both[^1]));
        await store.DirectoryWriter.ProposeAsync();
        await RelabelAsync(directory);
        await store.DirectoryWriter.CommitAsync();
        chains.AddRange(ends.SelectMany(both => both[..^1]));
    }

    /// <summary>Steps 1 and 2, for a pool that has just been closed.</summary>
    public static async Task BeginAsync(PoolDirectory directory, Vitals vitals)
    {
        await new DirectoryWriter(directory, [.. directory.Disks.Select(disk => ChainWriter.BothEnds(disk, []).Last())], null, vitals)
            .ProposeAsync();
        await RelabelAsync(directory);
    }

    private static Task RelabelAsync(PoolDirectory directory) =>
        directory.DisksInService.ToList().Select(disk => directory.LabelOf(disk).RestoreAsync(disk)).AllAsync();

    private static bool HasFinished(Member disk, Candidate found) =>
        HaveOneFront(disk.Geometry, found.Contents.Disk) && HaveOneFront(disk.Geometry, found.Chains[0]?.Head.Find(found.Id)?.Geometry);

    /// <summary>Those that were found by an outdated label lie elsewhere.</summary>
    private static Chain?[] ChainsToKeep(Member disk, Candidate found) =>
        disk.Geometry.DirectoryOffsetBytes(2) == found.Contents.Disk.DirectoryOffsetBytes(2) ? found.Chains : [found.Chains[0]];

    private static bool HaveOneFront(DiskGeometry one, DiskGeometry? other) =>
        (one.DirectoryAreaBytes, one.LogBytes) == (other?.DirectoryAreaBytes, other?.LogBytes);
}
