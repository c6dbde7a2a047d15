using Motley.Models.Drives;

namespace Motley.Devices.Tracking;

/// <summary>
/// Forecasts each request from what the surveys found, and learns from how it ends.
/// <code>
///   start | move | slack | wait for the sector | transfer | forecast end
/// </code>
/// The error's whole turns say whether the arm was in time, and teach the slack. The rest says where the platters are, and is a fix for the
/// spindle. Writes were never surveyed, so their slack also comes to cover the longer time that a head needs to settle for one.
/// </summary>
internal sealed class TrackedArm(Spindle spindle, TrackMap map, SeekTable seeks) : IArm
{
    private readonly Slack _readSlack = new(spindle.TurnMs, spindle.Tolerance * spindle.TurnMs);
    private readonly Slack _writeSlack = new(spindle.TurnMs, spindle.Tolerance * spindle.TurnMs);
    private Spot _at;
    private long _forecasts;
    private long _hits;

    public int Cylinder => _at.Cylinder;

    public double FreeAtMs { get; private set; }

    public double LastFixMs => spindle.LastFixMs;

    public TrackingScore Score => new(_forecasts, _hits, _readSlack.Ms, _writeSlack.Ms);

    public Spot Locate(long offsetBytes) => map.Locate(offsetBytes / Probe.SectorBytes);

    public double PositioningMs(double startMs, in Spot spot, bool isWrite)
    {
        var readyMs = seeks.MoveMs(_at, spot) + SlackFor(isWrite).Ms;
        return readyMs + spindle.WaitMs(startMs + readyMs, spot.Angle);
    }

    public Forecast Start(double nowMs, long offsetBytes, long lengthBytes, bool isWrite)
    {
        var (firstSector, lastSector) = (offsetBytes / Probe.SectorBytes, ((offsetBytes + lengthBytes) / Probe.SectorBytes) - 1);
        var zone = map.ZoneOf(firstSector);
        var (first, endTurns) = (zone.Locate(firstSector), zone.TurnsToEnd(lastSector));
        var movesArm = (first.Cylinder, first.Head) != (_at.Cylinder, _at.Head);
        var startMs = Math.Max(nowMs, FreeAtMs);
        FreeAtMs = startMs + PositioningMs(startMs, first, isWrite) + ((endTurns - zone.TurnsToStart(firstSector)) * spindle.TurnMs);
        _at = map.Locate(lastSector);
        return new Forecast(FreeAtMs, Angles.Forward(endTurns), isWrite, movesArm);
    }

    /// <summary>Learns from a request that had the disk to itself.</summary>
    public void End(double nowMs, in Forecast forecast)
    {
        var turnsLate = (int)Math.Round((nowMs - forecast.EndMs) / spindle.TurnMs);
        (_forecasts, _hits) = (_forecasts + 1, _hits + (turnsLate == 0 ? 1 : 0));
        if (forecast.MovesArm)
        {
            SlackFor(forecast.IsWrite).Learn(turnsLate);
        }

        // A write's bytes cross the bus before the platter and a read's after it, so only reads end at the angles that were surveyed.
        if (!forecast.IsWrite)
        {
            spindle.Fix(nowMs, forecast.EndAngle, isConfirmed: false);
        }
    }

    /// <summary>The disk has nothing more to do, whatever was forecast.</summary>
    public void Rest(double nowMs) => FreeAtMs = nowMs;

    /// <summary>Reads the reference block, which takes the arm there.</summary>
    public Task ResyncAsync(Probe probe)
    {
        _at = map.Locate(Spindle.ReferenceBlock * Probe.SectorsPerBlock);
        return new AngleProbe(probe, spindle).ResyncAsync();
    }

    private Slack SlackFor(bool isWrite) => isWrite ? _writeSlack : _readSlack;
}

/// <summary>When a request should end, and at what angle.</summary>
internal readonly record struct Forecast(double EndMs, double EndAngle, bool IsWrite, bool MovesArm);

/// <summary>How head tracking has fared.</summary>
/// <param name="Forecasts">Requests whose end was compared with a forecast.</param>
/// <param name="Hits">Those that ended within half a turn of it.</param>
/// <param name="ReadSlackMs">What is now added to a seek before a read.</param>
/// <param name="WriteSlackMs">And before a write.</param>
internal readonly record struct TrackingScore(long Forecasts, long Hits, double ReadSlackMs, double WriteSlackMs);
