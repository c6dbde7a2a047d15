namespace Motley.Devices.Tracking;

/// <summary>
/// Maps a disk zone by zone, from the outer edge. A sketch of a zone's first tracks predicts the angles of blocks twice as far in.
/// Measuring some of those sharpens it, so that it reaches twice as far again. Once a prediction fails, halving finds the zone's end.
/// <code>
///   |walk|-->|------>|-------------->|------------------------------x
///                                    |-------------->|-------x
///                                                    |--->|  the next zone
/// </code>
/// </summary>
internal sealed class ZoneSurvey
{
    private const string Irregular = "turns, but its tracks follow no pattern that timing shows";

    private const int LeastEdges = 3;

    /// <summary>Enough to give the length of a track to a sector.</summary>
    private const int UsualEdges = 24;

    private const int MostWalks = 4;
    private const int MostZones = 256;
    private const int BlocksPerStep = 8;
    private const int BlocksInCheck = 200;
    private const double LeastShareRight = 0.95;

    private readonly AngleProbe _angleProbe;
    private readonly List<TrackZone> _zones = [];
    private readonly Random _random = new(0);

    private ZoneSurvey(AngleProbe angleProbe) => _angleProbe = angleProbe;

    public static Task<TrackMap> RunAsync(AngleProbe angleProbe) => new ZoneSurvey(angleProbe).MapAsync();

    private async Task<TrackMap> MapAsync()
    {
        // What is too short to sketch at the disk's end is left to the last zone. If that is much, the check fails.
        for (var block = 0L; _zones.Count < MostZones && await SketchAsync(block) is var (sketch, samples);)
        {
            (var zone, block) = await ExtendAsync(sketch, samples);
            var cylinder = _zones.Count == 0 ? 0 : _zones[^1].Locate(zone.FirstSector - 1).Cylinder + 1;
            _zones.Add(zone with { OriginCylinder = cylinder });
        }

        var map = new TrackMap(_zones, _angleProbe.Blocks * Probe.SectorsPerBlock);
        return _zones.Count > 0 && await HoldsAsync(map) ? map : throw new UntrackableException(Irregular);
    }

    /// <summary>A walk that is cut short has met odd tracks, and the next starts after them.</summary>
    private async Task<(TrackZone Zone, List<AngleSample> Bearings)?> SketchAsync(long firstBlock)
    {
        var heads = _zones.FirstOrDefault()?.Heads;
        var wanted = Math.Max(UsualEdges, (2 * (heads ?? ZoneEstimate.MostHeads)) + 2);
        var block = firstBlock;
        for (var walks = 0; walks < MostWalks && await EdgeFinder.NearAsync(_angleProbe, block) is { } finder; walks++)
        {
            var edges = await finder.WalkAsync(block, wanted);
            if (edges.Count >= LeastEdges)
            {
                var middles = new List<AngleSample>();
                foreach (var middle in edges.Zip(edges.Skip(1), (start, end) => (start + end) / 2))
                {
                    middles.Add(new(middle, await _angleProbe.MeasureAsync(middle)));
                }

                var firstSector = firstBlock * Probe.SectorsPerBlock;
                return (ZoneEstimate.From(firstSector, edges, middles, finder.AnglePerBlock, heads, _angleProbe.Noise), middles);
            }

            block = edges.LastOrDefault(_angleProbe.Blocks);
        }

        return null;
    }

    private async Task<(TrackZone Zone, long EndBlock)> ExtendAsync(TrackZone zone, List<AngleSample> samples)
    {
        var (inside, outside) = (samples[^1].Block, _angleProbe.Blocks);
        while (outside - inside > 1)
        {
            var reach = Math.Min(inside + (inside - samples[0].Block), (inside + outside) / 2);
            var (fits, misfit) = await TryAsync(zone, BlocksUpTo(reach, inside, zone));
            if (misfit is { } block)
            {
                outside = block;
                continue;
            }

            samples.AddRange(fits);
            (zone, inside) = (zone.FittedTo(samples), reach);
        }

        return (zone, outside);
    }

    /// <summary>Half are from the last two cylinders, since the next zone may agree with this one on some of its tracks.</summary>
    private IEnumerable<long> BlocksUpTo(long last, long after, TrackZone zone)
    {
        var near = Math.Max(after, last - (2 * zone.SectorsPerCylinder / Probe.SectorsPerBlock));
        var others = Enumerable.Range(1, BlocksPerStep - 1).Select(index => 1 + _random.NextInt64(index % 2 == 0 ? after : near, last));
        return others.Prepend(last).Distinct();
    }

    /// <summary>Measures blocks until one is not where the zone has it.</summary>
    private async Task<(List<AngleSample> Fits, long? Misfit)> TryAsync(TrackZone zone, IEnumerable<long> blocks)
    {
        var fits = new List<AngleSample>();
        foreach (var block in blocks.Where(zone.IsClearOfEdges))
        {
            var expected = zone.TurnsToEndOfBlock(block);
            var angle = await _angleProbe.MeasureAsync(block, expected);
            if (!_angleProbe.AreSame(angle, expected))
            {
                return (fits, block);
            }

            fits.Add(new(block, angle));
        }

        return (fits, null);
    }

    /// <summary>Tries the whole map on blocks that it has not seen.</summary>
    private async Task<bool> HoldsAsync(TrackMap map)
    {
        var (right, wrong) = (0, 0);
        for (var tried = 0; tried < BlocksInCheck; tried++)
        {
            var block = _random.NextInt64(_angleProbe.Blocks);
            var (fits, misfit) = await TryAsync(map.ZoneOf(block * Probe.SectorsPerBlock), [block]);
            (right, wrong) = (right + fits.Count, wrong + (misfit is null ? 0 : 1));
        }

        return right > LeastShareRight * (right + wrong);
    }
}
