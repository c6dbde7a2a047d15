using Motley.Nbd;

namespace Motley.Cli.Serving;

/// <summary>The NBD metadata contexts that snapshots bring.</summary>
internal static class SnapshotContexts
{
    /// <summary>QEMU's contexts for changed blocks, in which bit 0 means dirty.</summary>
    public static IEnumerable<MetaContext> DirtyBitmaps(
        IEnumerable<Snapshot> earlier, Func<Snapshot, long, long, ValueTask<IReadOnlyList<VolumeRange>>> getChanges) =>
        earlier.Select(since => new MetaContext(
            $"qemu:dirty-bitmap:{since.Name}",
            DataFlags: 1,
            OtherFlags: 0,
            (offsetBytes, lengthBytes) => getChanges(since, offsetBytes, lengthBytes))
        {
            Use = since.Use,
        });

    /// <summary>
    /// NBD forbids ENOSPC for a write to an allocated extent, unless another context defines a reason. This is that context: where bit 0
    /// is set, the blocks may be shared with a snapshot, so that changing them takes room.
    /// </summary>
    public static IEnumerable<MetaContext> NeedsRoom(Volume volume) => !MayShareBlocks(volume) ? [] :
    [
        new MetaContext(
            "x-motley:needs-room",
            DataFlags: 1,
            OtherFlags: 0,
            (offsetBytes, lengthBytes) => new([new VolumeRange(offsetBytes, lengthBytes, MayShareBlocks(volume))])),
    ];

    private static bool MayShareBlocks(Volume volume) => volume.Entry.Versions is { Snapshots.Count: > 0 } or { Origin: not null };
}
