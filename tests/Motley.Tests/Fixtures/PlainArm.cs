using Motley.Models.Drives;

namespace Motley.Tests.Fixtures;

/// <summary>Platters with one zone and four heads that turn once a millisecond, under an arm that takes no time to move.</summary>
internal sealed class PlainArm(int trackSectors, int skewSectors) : IArm
{
    public int Cylinder => 0;

    public double FreeAtMs => 0;

    public static PlainArm Draw(Random random) => new(random.Next(8, 400), random.Next(100));

    public Spot Locate(long offsetBytes)
    {
        var (track, place) = Math.DivRem(offsetBytes / 512, trackSectors);
        return new Spot((int)track / 4, (int)track % 4, (double)((place + (track * skewSectors)) % trackSectors) / trackSectors);
    }

    public double PositioningMs(double startMs, in Spot spot, bool isWrite) => spot.Angle - startMs - Math.Floor(spot.Angle - startMs);
}
