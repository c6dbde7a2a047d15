using Motley.Directories;
using Motley.Loads;

namespace Motley.Pools;

/// <summary>What a disk of an open pool holds and does.</summary>
/// <param name="Shares">The bytes that each volume has on it, redundancy included, oldest volume first.</param>
/// <param name="Traffic">Its requests.</param>
internal sealed record DiskUse(IReadOnlyList<(string Volume, long Bytes)> Shares, TrafficReading Traffic)
{
    public static Dictionary<Guid, DiskUse> Of(PoolDirectory directory)
    {
        var shares = directory.Volumes.Values.OrderBy(volume => volume.Id)
            .SelectMany(volume => volume.Groups.SelectMany(group => group.Slabs).CountBy(slab => slab.Disk)
                .Select(slabs => (Disk: slabs.Key, volume.Name, Bytes: slabs.Value * directory.Geometry.SlabBytes)))
            .ToLookup(share => share.Disk, share => (share.Name, share.Bytes));
        return directory.Disks.ToDictionary(
            disk => disk.Record.Id, disk => new DiskUse([.. shares[disk]], disk.Traffic.Read(disk.Queue.NowMs)));
    }
}
