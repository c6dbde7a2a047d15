namespace Motley.Models.Drives;

/// <summary>A place on a disk's platters.</summary>
/// <param name="Cylinder">Counted from the outer edge.</param>
/// <param name="Head">The surface.</param>
/// <param name="Angle">Where it starts, as a share of a turn.</param>
internal readonly record struct Spot(int Cylinder, int Head, double Angle);

/// <summary>What a scheduler may know of a disk's moving parts.</summary>
internal interface IArm
{
    /// <summary>Where the arm will be when the last request that was started has ended.</summary>
    int Cylinder { get; }

    /// <summary>When that request ends.</summary>
    double FreeAtMs { get; }

    Spot Locate(long offsetBytes);

    /// <summary>
    /// The time from starting a request, no sooner than <see cref="FreeAtMs"/>, until its first sector is under the head.
    /// </summary>
    double PositioningMs(double startMs, in Spot spot, bool isWrite);
}
