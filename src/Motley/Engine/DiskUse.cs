using Motley.Membership;
using Motley.Metadata;

namespace Motley.Engine;

/// <summary>What a disk of an open pool holds and does.</summary>
/// <param name="Shares">The bytes that each volume has on it, redundancy included, oldest volume first.</param>
/// <param name="Traffic">Its requests.</param>
internal sealed record DiskUse(IReadOnlyList<(string Volume, long Bytes)> Shares, IoCountersReading Traffic)
{
    public static Dictionary<Guid, DiskUse> Of(PoolMetadata metadata)
    {
        var shares = metadata.VisibleVolumes
                    .SelectMany(volume => volume.Groups.Concat(volume.Versions.Store?.Groups ?? []).SelectMany(group => group.Slabs)
                        .CountBy(slab => slab.Disk)
                .Select(slabs => (Disk: slabs.Key, volume.Name, Bytes: slabs.Value * metadata.Geometry.SlabBytes)))
            .ToLookup(share => share.Disk, share => (share.Name, share.Bytes));
        return metadata.Disks.ToDictionary(
            disk => disk.Record.Id, disk => new DiskUse([.. shares[disk]], disk.Traffic.Read(disk.Queue.NowMs)));
    }
}
