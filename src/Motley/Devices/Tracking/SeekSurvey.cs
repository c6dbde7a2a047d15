namespace Motley.Devices.Tracking;

/// <summary>
/// Measures seeks without a fine timer, by letting the platters set the deadline. A *hop* is two reads back to back, and its *gap* is the
/// angle from the end of the first block to the start of the second. The second is caught after the gap and some whole turns.
/// <code>
///   gap     0.0  0.1  0.2  0.3  0.4  0.5  0.6  0.7  0.8  0.9
///   turns   1.0  1.1  1.2  1.3  0.4  0.5  0.6  0.7  0.8  0.9      this seek takes from 0.3 to 0.4 of a turn
/// </code>
/// So among hops of one distance, sorted by gap, halving finds the quickest.
/// </summary>
internal sealed class SeekSurvey
{
    private const int HopsPerDistance = 256;
    private const int MostDraws = 64 * HopsPerDistance;

    // Each distance exceeds the last by a share of it, but by no more than a share of the whole stroke.
    private const int StepsToDouble = 6;
    private const int StepsInStroke = 48;

    /// <summary>Hops of exactly one distance may have few different gaps, so long ones vary by up to this many cylinders.</summary>
    private const int MostSpread = 4;

    private readonly Probe _probe;
    private readonly Spindle _spindle;
    private readonly TrackMap _map;
    private readonly Random _random = new(0);

    private SeekSurvey(Probe probe, Spindle spindle, TrackMap map) => (_probe, _spindle, _map) = (probe, spindle, map);

    public static Task<SeekTable> RunAsync(Probe probe, Spindle spindle, TrackMap map) => new SeekSurvey(probe, spindle, map).TableAsync();

    private static IEnumerable<int> Distances(int stroke)
    {
        for (var distance = 1; distance < stroke; distance += Math.Max(1, Math.Min(distance / StepsToDouble, stroke / StepsInStroke)))
        {
            yield return distance;
        }

        yield return Math.Max(1, stroke);
    }

    private async Task<SeekTable> TableAsync()
    {
        var sameTrackMs = await QuickestMsAsync(Hops(cylinders: 0).Where(hop => !hop.ChangesHead)) ?? 0;
        var headSwitchMs = await QuickestMsAsync(Hops(cylinders: 0).Where(hop => hop.ChangesHead)) ?? sameTrackMs;
        var seeks = new List<(int Cylinders, double Ms)>();
        foreach (var distance in Distances(_map.LastCylinder))
        {
            seeks.Add((distance, await QuickestMsAsync(Hops(distance)) ?? (seeks.Count > 0 ? seeks[^1].Ms : headSwitchMs)));
        }

        return new SeekTable(sameTrackMs, headSwitchMs, [.. seeks.Select((seek, index) => (seek.Cylinders, Levelled(index)))]);

        // A seek that is quicker than both its neighbours is luck, and would make the lines to them too hopeful.
        double Levelled(int index) => index == 0 || index == seeks.Count - 1
            ? seeks[index].Ms
            : Math.Max(seeks[index].Ms, Math.Min(seeks[index - 1].Ms, seeks[index + 1].Ms));
    }

    /// <summary>Random hops of about one distance, from all over the disk.</summary>
    private IEnumerable<Hop> Hops(int cylinders)
    {
        var (stroke, spread) = (_map.LastCylinder, Math.Min(MostSpread, cylinders / 16));
        for (var draws = 0; draws < MostDraws; draws++)
        {
            var distance = Math.Min(stroke, cylinders + _random.Next(-spread, spread + 1));
            var outer = _random.Next(stroke - distance + 1);
            var (from, to) = (_map.BlockIn(outer, _random.NextDouble()), _map.BlockIn(outer + distance, _random.NextDouble()));
            var (fromSector, toSector) = (from * Probe.SectorsPerBlock, to * Probe.SectorsPerBlock);
            var (fromZone, toZone) = (_map.ZoneOf(fromSector), _map.ZoneOf(toSector));
            var (left, reached) = (fromZone.Locate(fromSector), toZone.Locate(toSector));
            if (reached.Cylinder - left.Cylinder == distance && fromZone.IsClearOfEdges(from) && toZone.IsClearOfEdges(to))
            {
                var gap = Angles.Forward(reached.Angle - fromZone.TurnsToEndOfBlock(from));
                var transfer = toZone.TurnsToEndOfBlock(to) - toZone.TurnsToStart(toSector);
                yield return new Hop(from, to, gap, transfer, ChangesHead: left.Head != reached.Head);
            }
        }
    }

    /// <summary>Null if there is no such hop.</summary>
    private async Task<double?> QuickestMsAsync(IEnumerable<Hop> candidates)
    {
        var hops = candidates.Take(HopsPerDistance).OrderBy(hop => hop.Gap).ToList();
        if (hops.Count == 0)
        {
            return null;
        }

        await new AngleProbe(_probe, _spindle).KeepInStepAsync();

        // If no hop saves a turn on the one with the least gap, that one is the quickest.
        var quickest = await TurnsAsync(hops[0], toBeat: double.MinValue);
        for (var (slow, quick) = (0, hops.Count); quick - slow > 1;)
        {
            var middle = (slow + quick) / 2;
            var turns = await TurnsAsync(hops[middle], toBeat: quickest);
            (slow, quick, quickest) = turns <= quickest ? (slow, middle, turns) : (middle, quick, quickest);
        }

        return quickest * _spindle.TurnMs;
    }

    /// <summary>The time until the second block is caught. A slow hop gets another try, in case it was held up.</summary>
    private async Task<double> TurnsAsync(Hop hop, double toBeat)
    {
        var turns = await TimeAsync(hop);
        return turns <= toBeat ? turns : Math.Min(turns, await TimeAsync(hop));
    }

    /// <summary>The whole turns are rounded up, so that a read which was seen to end late cannot make a hop look quick.</summary>
    private async Task<double> TimeAsync(Hop hop)
    {
        var endsMs = await _probe.TimeAsync(hop.From, hop.To);
        var beyondGap = ((endsMs[1] - endsMs[0]) / _spindle.TurnMs) - hop.Transfer - hop.Gap;
        return hop.Gap + Math.Ceiling(beyondGap - (2 * _spindle.Tolerance));
    }

    /// <summary>The gap, and the second block's transfer, are in turns.</summary>
    private readonly record struct Hop(long From, long To, double Gap, double Transfer, bool ChangesHead);
}
