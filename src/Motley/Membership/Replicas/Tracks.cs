using Motley.Models.Drives;
using Motley.Primitives;

namespace Motley.Membership.Replicas;

/// <summary>
/// What was known of a slab's tracks when it was placed. It says where the slab's bytes lie, so it is stored and never worked out again:
/// another calibration may see the disk a little differently. The default is a slab whose tracks were not known.
/// </summary>
/// <param name="FirstBlock">How far into the payload a track starts.</param>
/// <param name="TrackSectors">The length of a track, in sectors of 512 bytes.</param>
/// <param name="ShiftSectors">How much further along its track each copy must lie than the last, to be evenly spaced in angle.</param>
internal readonly record struct Tracks(int FirstBlock, int TrackSectors, int ShiftSectors)
{
    public const int SectorsPerBlock = Block.Bytes / SectorBytes;

    private const int SectorBytes = 512;

    /// <summary>Looks at the first few tracks of a payload.</summary>
    public static Tracks Survey(IArm? arm, long offsetBytes, long lengthBytes, int copies)
    {
        if (arm is null || copies == 1)
        {
            return default;
        }

        var (start, end) = (offsetBytes / SectorBytes, (offsetBytes + lengthBytes) / SectorBytes);
        var first = NextEdge(arm, start, end);
        var second = NextEdge(arm, first, end);
        var third = NextEdge(arm, second, end);
        var (sectors, sectorAngle) = (second - first, first + 1 < end ? Turn(arm, first, first + 1) : 0);
        if (third >= end || sectors < SectorsPerBlock || sectorAngle <= 0)
        {
            return default;
        }

        // Most neighbours differ by a change of head, which has a skew of its own.
        var skew = At(arm, first).Cylinder == At(arm, second).Cylinder ? Turn(arm, first, second) : Turn(arm, second, third);
        var shift = Math.Round(Forward((1.0 / copies) - skew) / sectorAngle) % sectors;
        return new Tracks((int)((first - start + SectorsPerBlock - 1) / SectorsPerBlock), (int)sectors, (int)shift);
    }

    /// <summary>The first sector of the next track, or the end.</summary>
    private static long NextEdge(IArm arm, long sector, long end)
    {
        var (low, high) = (sector, end);
        while (high - low > 1)
        {
            var middle = low + ((high - low) / 2);
            var (here, there) = (At(arm, sector), At(arm, middle));
            (low, high) = (here.Cylinder, here.Head) == (there.Cylinder, there.Head) ? (middle, high) : (low, middle);
        }

        return high;
    }

    private static Spot At(IArm arm, long sector) => arm.Locate(sector * SectorBytes);

    private static double Turn(IArm arm, long from, long to) => Forward(At(arm, to).Angle - At(arm, from).Angle);

    private static double Forward(double turns) => turns - Math.Floor(turns);
}
