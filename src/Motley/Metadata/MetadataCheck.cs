using Motley.Format;
using Motley.Layouts;
using Motley.Primitives;

namespace Motley.Metadata;

/// <summary>
/// What must hold of a copy of the metadata that has been read from a disk, beyond what applying its changes has checked.
/// </summary>
internal static class MetadataCheck
{
    /// <exception cref="InvalidDataException">The engine could not rely on it.</exception>
    public static void Run(PoolMetadata metadata)
    {
        Malformed.Unless(metadata.Disks.All(disk => disk.Geometry.Holds(metadata.Geometry)), "a disk's count of slabs");
        Malformed.Unless(metadata.VisibleVolumes.CountBy(volume => volume.Name).All(name => name.Value == 1), "a volume's name");
        var ids = metadata.Volumes.Keys.Concat(metadata.Groups.Keys).Concat(metadata.Segments.Select(segment => segment.Id));
        ids = ids.Concat(metadata.Volumes.Values.SelectMany(volume => volume.Versions.Snapshots).Select(snapshot => snapshot.Id));
        Malformed.Unless(ids.All(id => id > 0 && id < metadata.NextId), "an id");
        Malformed.Unless(metadata.Volumes.Values.All(volume => IsSound(volume, metadata.Geometry)), "a volume");
        Malformed.Unless(metadata.Groups.Values.All(IsSound), "a group");
    }

    private static bool IsSound(VolumeEntry volume, PoolGeometry pool) =>
        (volume.Owner is null ? Names.IsValid(volume.Name) : volume.IsThin && volume.Versions.Store is null)
                && IsSound(volume.Versions)
        && Enum.IsDefined(volume.Pattern)
        && volume is { SizeBytes: > 0, Demand: { Reads: >= 0, Writes: >= 0 } }
        && volume.SizeBytes % 512 == 0
        && volume.SizeBytes / pool.ExtentBytes <= VolumeEntry.MostExtents
        && volume.Extents.Runs.All(run => run is { FirstExtent: >= 0, Count: > 0 } && run.EndExtent > run.FirstExtent)
        && volume.LostBlocks.All.All(range => range.First >= 0 && range.First < range.End && range.End < long.MaxValue / Block.Bytes);

    private static bool IsSound(VolumeVersions versions) =>
            (versions.Index is { LogPages: >= 2 and <= 1 << 16, Root: >= 0, Generation: >= 0 }
                || versions is { Index: null, Snapshots: [], Origin: null })
            && versions.Retention?.IsValid != false
            && versions.Snapshots.TrueForAll(snapshot => snapshot.SizeBytes > 0 && (snapshot.IsHidden || Names.IsValid(snapshot.Name)));

    private static bool IsSound(Group group) =>
    group.Layout.Width <= Layout.MostMembers
    && (group.StaleMembers - group.MembersWhere(_ => true)).IsEmpty
    && group.SlabsInUse.All(slab => slab.Tracks is { FirstBlock: >= 0, ShiftSectors: >= 0, TrackSectors: 0 or >= 8 });
}
