namespace Motley.Models.Drives;

/// <summary>
/// Serves one request at a time. The platters' angle follows from the time alone, so the only state is where the arm is.
/// <code>
///   read    | command | move | wait for the sector | transfer |
///                                                    | bus      |
///   write   | command | move | wait for the sector | transfer |
///                     | bus      |
/// </code>
/// </summary>
internal sealed class HardDiskModel(HardDiskProfile disk, Overheads overheads, double phase) : DriveModel, IArm
{
    /// <summary>Assumed. However short it is, the sector after the last one written has gone by.</summary>
    private const double FlushCommandMs = 0.1;

    private readonly Platters _platters = disk.GetPlatters();
    private readonly double _turnMs = disk.TurnMs;
    private readonly double _turnsPerMs = 1 / disk.TurnMs;
    private int _head;
    private bool _followsWrite;
    private double? _unflushedSinceMs;

    public override int QueueDepth => 1;

    public override IArm Arm => this;

    public int Cylinder { get; private set; } = disk.Zones[0].FirstCylinder;

    public double FreeAtMs { get; private set; }

    public Spot Locate(long offsetBytes) => _platters.Locate(offsetBytes / HardDiskProfile.SectorBytes);

    public double PositioningMs(double startMs, in Spot spot, bool isWrite)
    {
        var readyMs = startMs + overheads.CommandMs(isWrite, _followsWrite) + MoveMs(spot, isWrite);
        return Math.Max(0, ComesRoundMs(readyMs, spot.Angle) - startMs);
    }

    public override double Serve(double nowMs, long offsetBytes, int lengthBytes, bool isWrite)
    {
        (nowMs, _unflushedSinceMs) = (Math.Max(nowMs, FreeAtMs), _unflushedSinceMs ?? (isWrite ? nowMs : null));
        var firstSector = offsetBytes / HardDiskProfile.SectorBytes;
        var sectors = HardDiskProfile.SectorsIn(offsetBytes + lengthBytes) - firstSector;
        var transfer = _platters.Transfer(firstSector, sectors, isWrite);

        // No sector goes to the platter before it has crossed the bus, nor crosses the bus before it has left the platter.
        var busLagMs = Math.Max(overheads.BusMsPerSector, (sectors * overheads.BusMsPerSector) - (transfer.Ms - transfer.SectorMs));
        var moveMs = MoveMs(transfer.First, isWrite);
        var readyMs = nowMs + overheads.CommandMs(isWrite, _followsWrite) + (isWrite ? Math.Max(moveMs, busLagMs) : moveMs);
        FreeAtMs = ComesRoundMs(readyMs, transfer.First.Angle) + transfer.Ms + (isWrite ? 0 : busLagMs);
        (Cylinder, _head, _followsWrite) = (transfer.Last.Cylinder, transfer.Last.Head, isWrite);
        return FreeAtMs;
    }

    /// <summary>
    /// A drive with its cache on does at a flush what this model has done at the writes. What remains to be charged is that writes and
    /// their flush take at least a turn together, and that whatever goes on from there has to wait for the next.
    /// </summary>
    public override double Flush(double nowMs)
    {
        if (_unflushedSinceMs is { } sinceMs)
        {
            (FreeAtMs, _unflushedSinceMs) = (Math.Max(Math.Max(nowMs, FreeAtMs) + FlushCommandMs, sinceMs + _turnMs), null);
            return FreeAtMs;
        }

        return nowMs;
    }

    private double MoveMs(in Spot to, bool isWrite) =>
        to.Cylinder == Cylinder && to.Head == _head ? 0 : disk.MoveMs(Math.Abs(to.Cylinder - Cylinder), isWrite);

    /// <summary>When an angle is next under the head. It counts whole turns from time zero, so that no error builds up.</summary>
    private double ComesRoundMs(double readyMs, double angle)
    {
        var firstTurns = angle - phase;
        return (firstTurns + Math.Ceiling(((readyMs - Platters.SlackMs) * _turnsPerMs) - firstTurns)) * _turnMs;
    }
}
