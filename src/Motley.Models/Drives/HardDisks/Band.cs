namespace Motley.Models.Drives;

/// <summary>The part of a zone that is in use, with its addresses and its timing worked out.</summary>
internal sealed class Band
{
    private readonly int _heads;
    private readonly int _trackSkew;
    private readonly int _cylinderSkew;
    private readonly double _firstAngle;
    private readonly Gaps _readGaps;
    private readonly Gaps _writeGaps;

    public Band(HardDiskProfile disk, Zone zone, long firstSector, long endSector, Band? previous)
    {
        (FirstSector, EndSector, FirstCylinder, SectorsPerTrack) = (firstSector, endSector, zone.FirstCylinder, zone.SectorsPerTrack);
        SectorMs = disk.TurnMs / SectorsPerTrack;
        _heads = disk.Heads;
        _trackSkew = zone.TrackSkew ?? SkewToCover(0);
        _cylinderSkew = zone.CylinderSkew ?? SkewToCover(1);

        var entryCylinders = previous is null ? 1 : FirstCylinder - previous.LastCylinder;
        var entrySkew = Math.Max(_cylinderSkew, SkewToCover(entryCylinders));
        _firstAngle = previous is null ? 0 : previous.EndAngle + ((double)entrySkew / SectorsPerTrack);
        EntryMs = entrySkew * SectorMs;
        (_readGaps, _writeGaps) = (GapsFor(isWrite: false), GapsFor(isWrite: true));

        int SkewToCover(int cylinders) =>
            (int)Math.Ceiling(Math.Max(disk.MoveMs(cylinders, false), disk.MoveMs(cylinders, true)) / SectorMs);

        Gaps GapsFor(bool isWrite) => new(GapMs(_trackSkew, 0, isWrite), GapMs(_cylinderSkew, 1, isWrite));

        // A head that comes too late for the skew waits for the sector to come round again.
        double GapMs(int skew, int cylinders, bool isWrite)
        {
            var lateMs = disk.MoveMs(cylinders, isWrite) - (skew * SectorMs) - Platters.SlackMs;
            return (skew * SectorMs) + (Math.Ceiling(lateMs / disk.TurnMs) * disk.TurnMs);
        }
    }

    public long FirstSector { get; }

    /// <summary>One past the last.</summary>
    public long EndSector { get; }

    public int FirstCylinder { get; }

    public int LastCylinder => Locate(EndSector - 1).Cylinder;

    public int SectorsPerTrack { get; }

    public double SectorMs { get; }

    /// <summary>The time from the end of the band before to the start of this one.</summary>
    public double EntryMs { get; }

    private double EndAngle => Locate(EndSector - 1).Angle + (1.0 / SectorsPerTrack);

    public Spot Locate(long sector)
    {
        var (track, place) = Math.DivRem(sector - FirstSector, SectorsPerTrack);
        var (cylinder, head) = Math.DivRem((int)track, _heads);
        var skew = ((long)cylinder * _cylinderSkew) + ((track - cylinder) * _trackSkew);
        var turns = _firstAngle + ((double)(skew + place) / SectorsPerTrack);
        return new Spot(FirstCylinder + cylinder, head, turns - Math.Floor(turns));
    }

    /// <summary>The time from the start of the first of some sectors to the end of the last.</summary>
    public double TransferMs(long sectors, in Spot first, in Spot last, bool isWrite)
    {
        var cylinders = last.Cylinder - first.Cylinder;
        var headSwitches = ((long)cylinders * (_heads - 1)) + last.Head - first.Head;
        var gaps = isWrite ? _writeGaps : _readGaps;
        return (sectors * SectorMs) + (headSwitches * gaps.TrackMs) + (cylinders * gaps.CylinderMs);
    }

    /// <summary>The mean time from the end of a track to the start of the next.</summary>
    public double MeanGapMs(bool isWrite)
    {
        var gaps = isWrite ? _writeGaps : _readGaps;
        return (((_heads - 1) * gaps.TrackMs) + gaps.CylinderMs) / _heads;
    }

    private readonly record struct Gaps(double TrackMs, double CylinderMs);
}
