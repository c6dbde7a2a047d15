using Motley.Format;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;

namespace Motley.Engine;

/// <summary>
/// Moves disks to a geometry whose front metadata and log lie over the old slabs. Until the last step those are untouched, so the old pool
/// is whole for anyone who has only disks with old labels.
/// <code>
///   1. propose   each disk gets the new metadata at its far end, where its old label does not look
///   2. relabel   one disk with a new label is enough for the next opening to choose the new pool
///   3. confirm   an ordinary commit, still only at the far ends                 -- no disk at hand can bring the old pool back
///   4. front     commits go to both ends again
/// </code>
/// Opening does all four steps whenever some disk has not finished them. That also takes a disk back to the old geometry, if the others
/// went on without it between steps 2 and 3.
/// </summary>
internal static class GeometrySwitch
{
    /// <summary>Makes the labels follow the metadata, as a pool opens.</summary>
    /// <param name="store">The pool.</param>
    /// <param name="found">What was read from its disks.</param>
    /// <param name="metadataLogs">The empty list of its metadata's writers, which gains each when it may be used.</param>
    public static async Task FinishAsync(Store store, IReadOnlyDictionary<Guid, ScannedDisk> found, List<MetadataLogWriter> metadataLogs)
    {
        var (metadata, disks) = (store.Metadata, store.Metadata.DisksInService.ToList());
        if (!metadata.Features.HasFlag(Features.SlabResize) || disks.TrueForAll(disk => HasFinished(disk, found[disk.Record.Id])))
        {
            await RelabelAsync(metadata);
            metadataLogs.AddRange(disks.SelectMany(disk => MetadataLogWriter.BothEnds(disk, found[disk.Record.Id].MetadataLogs)));
            return;
        }

        // Labels name the features before a copy of the metadata uses them, so they are first written with the geometry that they have.
        await disks.Select(disk => (found[disk.Record.Id].Label with { RequiredFeatures = FeatureNames.Of(metadata.Features) })
            .RestoreAsync(disk)).AllAsync();

        var ends = disks.ConvertAll(disk => MetadataLogWriter.BothEnds(disk, MetadataLogsToKeep(disk, found[disk.Record.Id])).ToList());
        metadataLogs.AddRange(ends.Select(both => both[^1]));
        await store.MetadataWriter.ProposeAsync();
        await RelabelAsync(metadata);
        await store.MetadataWriter.CommitAsync();
        metadataLogs.AddRange(ends.SelectMany(both => both[..^1]));
    }

    /// <summary>Steps 1 and 2, for a pool that has just been closed.</summary>
    public static async Task BeginAsync(PoolMetadata metadata, DiskContext context)
    {
        await new MetadataWriter(metadata, [.. metadata.Disks.Select(disk => MetadataLogWriter.BothEnds(disk, []).Last())], null,
            context.Names, context.RunState)
            .ProposeAsync();
        await RelabelAsync(metadata);
    }

    private static Task RelabelAsync(PoolMetadata metadata) =>
        metadata.DisksInService.ToList().Select(disk => metadata.LabelOf(disk).RestoreAsync(disk)).AllAsync();

    private static bool HasFinished(PoolDisk disk, ScannedDisk found) =>
        HaveOneFront(disk.Geometry, found.Contents.Disk)
            && HaveOneFront(disk.Geometry, found.MetadataLogs[0]?.Header.Find(found.Id)?.Geometry);

    /// <summary>Those that were found by an outdated label lie elsewhere.</summary>
    private static MetadataLog?[] MetadataLogsToKeep(PoolDisk disk, ScannedDisk found) =>
        disk.Geometry.MetadataOffsetBytes(2) == found.Contents.Disk.MetadataOffsetBytes(2) ? found.MetadataLogs : [found.MetadataLogs[0]];

    private static bool HaveOneFront(DiskGeometry one, DiskGeometry? other) =>
        (one.MetadataAreaBytes, one.LogBytes) == (other?.MetadataAreaBytes, other?.LogBytes);
}
