namespace Motley.Devices.Tracking;

/// <summary>
/// A first idea of a zone, from a few dozen tracks in a row. Their edges are known only to a block, but together they give the length of a
/// track to a sector. The skews between them give the heads, since every so many there is a change of cylinder, which takes longer.
/// <code>
///   skew   . . . | . . . . | . . . . | . .        five heads, and the fourth edge starts a cylinder
/// </code>
/// </summary>
internal static class ZoneEstimate
{
    public const int MostHeads = 32;

    /// <summary>By how many standard errors the changes of cylinder must stand out.</summary>
    private const double Clearly = 4.5;

    /// <param name="firstSector">Where the zone starts.</param>
    /// <param name="edges">At least three in a row.</param>
    /// <param name="middles">A block from the middle of each track between them.</param>
    /// <param name="anglePerBlock">A rough figure.</param>
    /// <param name="heads">How many, if an earlier zone has shown it.</param>
    /// <param name="noise">See <see cref="Spindle.Noise"/>.</param>
    public static TrackZone From(
        long firstSector, List<long> edges, List<AngleSample> middles, double anglePerBlock, int? heads, double noise)
    {
        var (edgeSector, sectorsPerTrack) = FitEdges(edges);
        var tracks = new TrackZone
        {
            FirstSector = firstSector,
            OriginSector = edgeSector,
            SectorsPerTrack = sectorsPerTrack,
            TurnsPerTrack = Math.Max(1, (int)Math.Round(anglePerBlock * sectorsPerTrack / Probe.SectorsPerBlock)),
        };
        List<double> skews = [.. middles.Zip(middles.Skip(1), (from, to) => Angles.Forward(tracks.ErrorAt(to) - tracks.ErrorAt(from)))];
        var rhythm = FindRhythm(skews, heads, noise);

        // Skew i comes before the track that starts at edge i + 1.
        var cylinderSector = edgeSector + ((rhythm.First + 1L) * sectorsPerTrack);
        var sectorsPerCylinder = (long)sectorsPerTrack * rhythm.Heads;
        var cylindersBack = Math.Ceiling((double)(cylinderSector - firstSector) / sectorsPerCylinder);
        var zone = tracks with
        {
            OriginSector = firstSector == 0 ? 0 : cylinderSector - ((long)cylindersBack * sectorsPerCylinder),
            Heads = rhythm.Heads,
            TrackSkew = rhythm.TrackSkew,
            SkewPerCylinder = rhythm.CylinderSkew + ((rhythm.Heads - 1) * rhythm.TrackSkew),
        };
        return (zone with { OriginAngle = zone.ErrorAt(middles[0]) }).FittedTo(middles);
    }

    /// <summary>
    /// The edges of odd tracks fall at every place in a block, which shows the exact sector. Where it stays in doubt this takes the latest,
    /// since to think that a block starts on the track before costs a wait, and the opposite mistake costs a turn.
    /// </summary>
    private static (long FirstEdgeSector, int SectorsPerTrack) FitEdges(List<long> edges)
    {
        var points = edges.Select((edge, track) => (Track: (double)track, Sector: (double)edge * Probe.SectorsPerBlock)).ToList();
        var sectorsPerTrack = (int)Math.Round(points.FitLine().Slope);
        var doubtSectors = Math.Min(Probe.SectorsPerBlock, 1 << int.TrailingZeroCount(sectorsPerTrack));
        var meanSector = points.Average(point => point.Sector - (point.Track * sectorsPerTrack));
        return ((long)Math.Round(meanSector + ((Probe.SectorsPerBlock + doubtSectors) / 2.0) - 1), sectorsPerTrack);
    }

    private static Rhythm FindRhythm(List<double> skews, int? knownHeads, double noise)
    {
        var toBeat = knownHeads is null ? Clearly * noise : 0;
        var even = new Rhythm(knownHeads ?? 1, First: 0, skews.Average(), skews.Average(), toBeat);
        var uneven =
            from heads in knownHeads is { } known ? [known] : Enumerable.Range(1, Math.Min(MostHeads, skews.Count / 2))
            where heads > 1 && skews.Count > 1
            from first in Enumerable.Range(0, Math.Min(heads, skews.Count))
            select RhythmOf(skews, heads, first);
        return uneven.Prepend(even).MaxBy(rhythm => rhythm.Contrast);
    }

    private static Rhythm RhythmOf(List<double> skews, int heads, int first)
    {
        var byKind = skews.Index().ToLookup(skew => skew.Index % heads == first, skew => skew.Item);
        var (ofTracks, ofCylinders) = (byKind[false], byKind[true]);
        var standardErrors = Math.Sqrt((1.0 / ofTracks.Count()) + (1.0 / ofCylinders.Count()));
        var contrast = Math.Abs(ofCylinders.Average() - ofTracks.Average()) / standardErrors;
        return new Rhythm(heads, first, ofTracks.Average(), ofCylinders.Average(), contrast);
    }

    /// <summary>The idea that every so many skews, from some first one on, are changes of cylinder; and how well that sorts them.</summary>
    private readonly record struct Rhythm(int Heads, int First, double TrackSkew, double CylinderSkew, double Contrast);
}
