using Motley.Models.Drives;

namespace Motley.Models.Queueing;

/// <summary>
/// Seek, rotation and transfer as three independent times, after section 2.8.1 of Han's thesis. A cylinder is as likely as
/// its share of the sectors. Beyond Han, a transfer pays the skew at the end of each track.
/// </summary>
internal sealed class HardDiskServiceTimes : ServiceTimes
{
    private readonly HardDiskProfile _disk;
    private readonly Stretch[] _stretches;
    private readonly Moments _readMove;
    private readonly Moments _writeMove;

    public HardDiskServiceTimes(HardDiskProfile disk, long spanBytes)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(spanBytes);
        _disk = disk;
        var platters = disk.GetPlatters();
        var spanSectors = Math.Min(HardDiskProfile.SectorsIn(spanBytes), platters.Sectors);
        _stretches =
        [
            .. from band in platters.Bands
               where band.FirstSector < spanSectors
               let endSector = Math.Min(band.EndSector, spanSectors)
               select new Stretch(band, band.Locate(endSector - 1).Cylinder + 1, (double)(endSector - band.FirstSector) / spanSectors),
        ];

        var chances = DistanceChances(_stretches);
        (_readMove, _writeMove) = (Move(chances, isWrite: false), Move(chances, isWrite: true));
    }

    public override double MeanSeekMs => _readMove.Mean;

    public override Moments Busy(Access access, long bytes) =>
        (access == Access.Write ? _writeMove : _readMove)
        + Moments.Uniform(_disk.TurnMs)
        + Moments.Mix(_stretches.Select(stretch => (stretch.Share, Transfer(stretch.Band, access, HardDiskProfile.SectorsIn(bytes)))));

    /// <summary>
    /// The chance of each seek distance. Between two stretches, the chance of a signed distance is a trapezium, whose slope changes
    /// at only four places. Noting those and summing twice takes one pass over the cylinders, and not one for each cylinder.
    /// </summary>
    private static double[] DistanceChances(Stretch[] stretches)
    {
        var cylinders = stretches[^1].EndCylinder - stretches[0].FirstCylinder;
        var bends = new double[(2 * cylinders) + 1];
        foreach (var from in stretches)
        {
            foreach (var to in stretches)
            {
                var chance = from.ShareOfEachCylinder * to.ShareOfEachCylinder;
                bends[cylinders + to.FirstCylinder - from.EndCylinder] += chance;
                bends[cylinders + to.FirstCylinder - from.FirstCylinder] -= chance;
                bends[cylinders + to.EndCylinder - from.EndCylinder] -= chance;
                bends[cylinders + to.EndCylinder - from.FirstCylinder] += chance;
            }
        }

        // Inward seeks mirror the outward ones, so the sums stop at a distance of zero.
        var chances = new double[cylinders];
        var (slope, height) = (0.0, 0.0);
        for (var distance = cylinders - 1; distance >= 0; distance--)
        {
            slope += bends[cylinders - 1 - distance];
            height += slope;
            chances[distance] = distance == 0 ? height : 2 * height;
        }

        return chances;
    }

    private Moments Move(double[] chances, bool isWrite)
    {
        var withinCylinder = Moments.Mix((1, default), (_disk.Heads - 1, Moments.Constant(_disk.MoveMs(0, isWrite))));
        return Moments.Mix(chances.Select((chance, distance) =>
            (chance, distance == 0 ? withinCylinder : Moments.Constant(_disk.MoveMs(distance, isWrite)))));
    }

    private Moments Transfer(Band band, Access access, long sectors)
    {
        var (trackEnds, startsWithOneMore) = Math.DivRem(sectors - 1, band.SectorsPerTrack);
        return Moments.Mix((band.SectorsPerTrack - startsWithOneMore, Crossing(trackEnds)), (startsWithOneMore, Crossing(trackEnds + 1)));

        Moments Crossing(long ends)
        {
            var ms = (sectors * band.SectorMs) + (ends * band.MeanGapMs(access == Access.Write));
            if (access != Access.ReadModifyWrite)
            {
                return Moments.Constant(ms);
            }

            // The write ends a whole number of turns after the read: one, unless the head gets back too late for that.
            var backMs = ends == 0 ? 0 : _disk.MoveMs((int)(ends / _disk.Heads), isWrite: true);
            return Moments.Constant(ms + (Math.Ceiling((ms + backMs - Platters.SlackMs) / _disk.TurnMs) * _disk.TurnMs));
        }
    }

    /// <summary>The cylinders of a band that requests fall in, and the share of them that do.</summary>
    private readonly record struct Stretch(Band Band, int EndCylinder, double Share)
    {
        public int FirstCylinder => Band.FirstCylinder;

        public double ShareOfEachCylinder => Share / (EndCylinder - FirstCylinder);
    }
}
