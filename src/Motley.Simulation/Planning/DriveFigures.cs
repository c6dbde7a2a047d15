using Motley.Models.Drives;
using Motley.Models.Queueing;
using Motley.Models.Reliability;

namespace Motley.Simulation.Planning;

/// <summary>All that a plan assumes of a drive.</summary>
/// <param name="Profile">Where it comes from.</param>
/// <param name="ReadsPerSecond">Of 4 KiB, at random.</param>
/// <param name="WritesPerSecond">Likewise.</param>
/// <param name="BytesPerSecond">Read in order, on average over the drive.</param>
internal sealed record DriveFigures(DriveProfile Profile, double ReadsPerSecond, double WritesPerSecond, double BytesPerSecond)
{
    private const int LongBytes = 256 << 20;

    public long SizeBytes => Profile.SizeBytes;

    public (double BytesPerSecond, double SeekSeconds) ForMoving => (BytesPerSecond, 1 / ReadsPerSecond);

    public double MttfHours => Profile.MttfHours ?? PoolRisk.MttfHours;

    public double UnreadablePerBit => Profile.UnreadablePerBit ?? PoolRisk.UnreadablePerBit;

    /// <summary>Like drives share one result, which takes some working out.</summary>
    public static DriveFigures[] Of(IReadOnlyList<DriveProfile> drives)
    {
        var kinds = drives.Distinct().AsParallel().Select(Of).ToDictionary(figures => figures.Profile);
        return [.. drives.Select(drive => kinds[drive])];
    }

    private static DriveFigures Of(DriveProfile drive)
    {
        var times = ServiceTimes.Of(drive);
        return new(drive, PerSecond(Access.Read, 4096), PerSecond(Access.Write, 4096), LongBytes * PerSecond(Access.Read, LongBytes));

        double PerSecond(Access access, int bytes) => 1000 / times.Busy(access, bytes).Mean;
    }
}
