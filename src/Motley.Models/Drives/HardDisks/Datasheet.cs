namespace Motley.Models.Drives;

/// <summary>
/// The few figures that a maker prints, and a whole disk to fit them. The rest is assumed: tracks shrink evenly, zone by zone,
/// to half their outer size; a seek grows with the root of its distance; a head switch takes as long as a one-track seek.
/// </summary>
/// <param name="SizeBytes">The capacity.</param>
/// <param name="Rpm">Turns a minute.</param>
/// <param name="Heads">How many surfaces hold data.</param>
/// <param name="OuterMBPerSecond">The sustained rate at the outer edge, in millions of bytes.</param>
/// <param name="Read">Seek times before a read.</param>
/// <param name="Write">Seek times before a write, if they differ.</param>
internal sealed record Datasheet(long SizeBytes, double Rpm, int Heads, double OuterMBPerSecond, SeekTimes Read, SeekTimes? Write = null)
{
    private const int MostZones = 16;
    private const double InnerTrackShare = 0.5;

    /// <summary>The mean root of the distance between two random sectors of such a disk, if a full stroke is 1.</summary>
    private const double MeanRootDistance = 0.5267;

    public HardDiskProfile ToProfile(string name, string source)
    {
        var zones = Zones();
        var cylinders = zones[^1].LastCylinder + 1;
        return new HardDiskProfile
        {
            Name = name,
            Source = source,
            CapacityBytes = SizeBytes,
            Rpm = Rpm,
            Heads = Heads,
            Zones = zones,
            Seek = Curve(Read, cylinders),
            WriteSeek = Write is { } write ? Curve(write, cylinders) : null,
            HeadSwitchMs = Read.OneTrackMs,
        };
    }

    private static SeekFormula Curve(SeekTimes times, int cylinders) =>
        new(times.OneTrackMs, rootMs: (times.MeanMs - times.OneTrackMs) / (MeanRootDistance * Math.Sqrt(cylinders)));

    private Zone[] Zones()
    {
        var meanSkewMs = (((Heads - 1) * Read.OneTrackMs) + (Write ?? Read).OneTrackMs) / Heads;
        var trackMs = (60_000 / Rpm) + meanSkewMs;
        var outerSectors = OuterMBPerSecond * 1000 * trackMs / HardDiskProfile.SectorBytes;
        var meanCylinderBytes = outerSectors * (1 + InnerTrackShare) / 2 * Heads * HardDiskProfile.SectorBytes;
        var count = (int)Math.Clamp(SizeBytes / meanCylinderBytes / 4, 2, MostZones);
        var cylindersEach = (int)Math.Ceiling(SizeBytes / meanCylinderBytes / count);
        return
        [
            .. Enumerable.Range(0, count).Select(index => new Zone(
                FirstCylinder: index * cylindersEach,
                LastCylinder: ((index + 1) * cylindersEach) - 1,
                SectorsPerTrack: (int)Math.Ceiling(outerSectors * double.Lerp(1, InnerTrackShare, index / (count - 1.0))))),
        ];
    }
}

/// <summary>The time to the next cylinder, and the mean time between two random sectors.</summary>
internal readonly record struct SeekTimes(double OneTrackMs, double MeanMs);
