using Motley.Models.Drives;

namespace Motley.Devices.Tracking;

/// <summary>
/// A run of tracks that are alike, as timing shows them. Each track starts a little after the one before it ends: the *skew*.
/// A change of head that costs no time cannot be seen, so what is one track here may take several turns. One that costs the same as a
/// change of cylinder is taken for that, and the disk then seems to have one head.
/// </summary>
internal sealed record TrackZone
{
    public required long FirstSector { get; init; }

    /// <summary>Where a cylinder starts, at or before <see cref="FirstSector"/>. Tracks are counted from here.</summary>
    public required long OriginSector { get; init; }

    public required int SectorsPerTrack { get; init; }

    public required int TurnsPerTrack { get; init; }

    public int Heads { get; init; } = 1;

    /// <summary>The number, on the whole disk, of the cylinder at the origin.</summary>
    public int OriginCylinder { get; init; }

    public double OriginAngle { get; init; }

    /// <summary>The angle that a change of head adds.</summary>
    public double TrackSkew { get; init; }

    /// <summary>The angle that all the skews of one cylinder add, with the step to the next.</summary>
    public double SkewPerCylinder { get; init; }

    public long SectorsPerCylinder => (long)SectorsPerTrack * Heads;

    public Spot Locate(long sector)
    {
        var (cylinder, head) = TrackOf(sector);
        return new Spot(OriginCylinder + cylinder, head, Angles.Forward(TurnsToStart(sector)));
    }

    /// <summary>The cylinder is counted from the origin.</summary>
    public (int Cylinder, int Head) TrackOf(long sector) => Math.DivRem((int)((sector - OriginSector) / SectorsPerTrack), Heads);

    /// <summary>The angle at which a sector starts, with all the whole turns that reading up to it would take.</summary>
    public double TurnsToStart(long sector)
    {
        var (cylinder, head) = TrackOf(sector);
        return OriginAngle + TurnsOver(sector - OriginSector) + (cylinder * SkewPerCylinder) + (head * TrackSkew);
    }

    public double TurnsToEnd(long sector) => TurnsToStart(sector) + TurnsOver(1);

    public double TurnsToEndOfBlock(long block) => TurnsToEnd(((block + 1) * Probe.SectorsPerBlock) - 1);

    /// <summary>Whether a block lies a block or more from both ends of its track, whose exact places timing does not show.</summary>
    public bool IsClearOfEdges(long block) =>
        ((block * Probe.SectorsPerBlock) - OriginSector) % SectorsPerTrack is var place
        && place >= Probe.SectorsPerBlock
        && place + (2 * Probe.SectorsPerBlock) <= SectorsPerTrack;

    /// <summary>The same tracks, with the angles that best fit some measured blocks. They must be roughly right already.</summary>
    public TrackZone FittedTo(IReadOnlyList<AngleSample> samples)
    {
        var (offset, perCylinder) = Errors(samples, track => track.Cylinder).FitLine();
        var closer = this with { OriginAngle = OriginAngle + offset, SkewPerCylinder = SkewPerCylinder + perCylinder };
        var (rest, perHead) = closer.Errors(samples, track => track.Head).FitLine();
        return closer with { OriginAngle = closer.OriginAngle + rest, TrackSkew = TrackSkew + perHead };
    }

    public double ErrorAt(AngleSample sample) => Angles.Nearest(sample.Angle - TurnsToEndOfBlock(sample.Block));

    private double TurnsOver(long sectors) => (double)sectors * TurnsPerTrack / SectorsPerTrack;

    private IEnumerable<(double, double)> Errors(IReadOnlyList<AngleSample> samples, Func<(int Cylinder, int Head), double> against) =>
        samples.Select(sample => (against(TrackOf(sample.Block * Probe.SectorsPerBlock)), ErrorAt(sample)));
}

/// <summary>The angle at which a block was seen to end.</summary>
internal readonly record struct AngleSample(long Block, double Angle);
