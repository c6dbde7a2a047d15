using Motley.Models.Drives;

namespace Motley.Devices.Tracking;

/// <summary>Where every sector of a disk lies.</summary>
internal sealed class TrackMap(IReadOnlyList<TrackZone> zones, long sectors)
{
    private readonly long[] _firstSectors = [.. zones.Select(zone => zone.FirstSector)];

    public IReadOnlyList<TrackZone> Zones => zones;

    public int LastCylinder => Locate(sectors - 1).Cylinder;

    public TrackZone ZoneOf(long sector) => zones[Array.BinarySearch(_firstSectors, sector) is var index && index < 0 ? ~index - 1 : index];

    public Spot Locate(long sector) => ZoneOf(sector).Locate(sector);

    /// <summary>The block that is some share of the way through a cylinder. Where a zone cuts that short, it may lie in another.</summary>
    public long BlockIn(int cylinder, double share)
    {
        var zone = zones.Last(zone => zone.OriginCylinder <= cylinder);
        var sector = zone.OriginSector + (long)((cylinder - zone.OriginCylinder + share) * zone.SectorsPerCylinder);
        return Math.Clamp(sector, 0, sectors - 1) / Probe.SectorsPerBlock;
    }
}
