using System.Runtime.CompilerServices;

namespace Motley.Models.Drives;

/// <summary>A disk with platters and one arm.</summary>
internal sealed record HardDiskProfile : DriveProfile
{
    /// <summary>The unit of every count of sectors, whatever the real drive's is.</summary>
    public const int SectorBytes = 512;

    // Kept beside the profiles and not in them, or a copy made by `with` would inherit the tables of the original.
    private static readonly ConditionalWeakTable<HardDiskProfile, Platters> SharedPlatters = [];

    /// <summary>At most what the zones hold. The rest is spare.</summary>
    public required long CapacityBytes { get; init; }

    public required double Rpm { get; init; }

    public required int Heads { get; init; }

    /// <summary>From the outer edge inwards.</summary>
    public required IReadOnlyList<Zone> Zones { get; init; }

    public required SeekCurve Seek { get; init; }

    /// <summary>Takes the place of <see cref="Seek"/> before a write.</summary>
    public SeekCurve? WriteSeek { get; init; }

    public double HeadSwitchMs { get; init; }

    /// <summary>Added to a seek or a head switch before a write.</summary>
    public double WriteSettleMs { get; init; }

    public Overheads Overheads { get; init; }

    public override long SizeBytes => CapacityBytes;

    public double TurnMs => 60_000 / Rpm;

    /// <summary>Rounded up.</summary>
    public static long SectorsIn(long bytes) => (bytes + SectorBytes - 1) / SectorBytes;

    public override DriveModel NewModel(bool countsOverheads, double phase) =>
        new HardDiskModel(this, countsOverheads ? Overheads : default, phase);

    public Platters GetPlatters() => SharedPlatters.GetValue(this, profile => new Platters(profile));

    /// <summary>The time to reach another track, this many cylinders away, and be ready to read or write it.</summary>
    public double MoveMs(int cylinders, bool isWrite)
    {
        var curve = isWrite ? WriteSeek ?? Seek : Seek;
        return (cylinders == 0 ? HeadSwitchMs : curve.Ms(cylinders)) + (isWrite ? WriteSettleMs : 0);
    }
}

/// <summary>A run of cylinders whose tracks are alike. A null skew is the least that covers the move, to read or to write.</summary>
/// <param name="FirstCylinder">The outermost.</param>
/// <param name="LastCylinder">The innermost.</param>
/// <param name="SectorsPerTrack">How many pass under the head in one turn.</param>
/// <param name="TrackSkew">How many pass between the end of a track and the start of the next in its cylinder.</param>
/// <param name="CylinderSkew">How many pass between the end of a cylinder and the start of the next.</param>
internal readonly record struct Zone(
    int FirstCylinder, int LastCylinder, int SectorsPerTrack, int? TrackSkew = null, int? CylinderSkew = null)
{
    public long Sectors(int heads) => (LastCylinder - FirstCylinder + 1L) * heads * SectorsPerTrack;
}

/// <summary>
/// The controller's share of a request. The first four pass before the arm moves, and depend on the request before.
/// Each sector also crosses the bus, while the arm and the platters do their part.
/// </summary>
internal readonly record struct Overheads(
    double ReadAfterReadMs, double ReadAfterWriteMs, double WriteAfterReadMs, double WriteAfterWriteMs, double BusMsPerSector)
{
    public double CommandMs(bool isWrite, bool followsWrite) => (isWrite, followsWrite) switch
    {
        (false, false) => ReadAfterReadMs,
        (false, true) => ReadAfterWriteMs,
        (true, false) => WriteAfterReadMs,
        (true, true) => WriteAfterWriteMs,
    };
}
