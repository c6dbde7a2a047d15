using Motley.Devices.Scheduling;
using Motley.Models.Costs;
using Motley.Models.Drives;
using Motley.Primitives;
using Motley.Simulation.Workloads;

namespace Motley.Simulation.Reproducing.Yu;

/// <summary>One disk's worth of data on an array of Yu's drives, in classic mode.</summary>
internal sealed record YuArray(int Ways, int Copies, int Mirrors = 1)
{
    public const string Source = "Yu's thesis on the SR-Array";

    /// <summary>Whole stripe units for any number of copies, and a small share of a seek.</summary>
    private const long SlabBytes = 240 * (64 << 10);

    /// <summary>Section 4.2.2 gives 0.9 ms for a write's change to a neighbouring track, of which 0.7 are the settling.</summary>
    private const double TrackSwitchMs = 0.2;

    /// <summary>Table 4.1.</summary>
    public static SrFormulas Formulas { get; } = new(SeekMs: 9.2, TurnMs: 6, OverheadMs: 2.7, WriteMs: 0.7);

    /// <summary>The built-in drive charges the overhead even for the next track, which no request pays between its own copies.</summary>
    public static HardDiskProfile Drive { get; } = WithTrackSwitch((HardDiskProfile)BuiltInDrives.Find("seagate-st39133lwv")!);

    /// <summary>What the formulas leave out.</summary>
    public static double TransferMs => Drive.TurnMs * Block.Bytes / HardDiskProfile.SectorBytes / Drive.Zones[0].SectorsPerTrack;

    /// <summary>As in the thesis's benchmarks, every write reaches all its copies before it ends.</summary>
    public Scenario Under(SrLoad load, Scheduler scheduler = Scheduler.RLook) => new()
    {
        Disks = [.. Enumerable.Repeat(Drive, Ways * Copies * Mirrors)],
        Scheme = Scheme.Parse($"sr:{this}"),
        IsClassic = true,
        CopiesInForeground = true,
        SlabBytes = SlabBytes,
        VolumeBytes = ((Drive.SizeBytes / SlabBytes) - 3) * SlabBytes,
        Scheduler = scheduler,
        Workload = new SyntheticWorkload { Depth = load.Depth, ReadShare = load.ReadShare },
        Requests = 30_000,
    };

    public override string ToString() => $"{Ways}x{Copies}x{Mirrors}";

    private static HardDiskProfile WithTrackSwitch(HardDiskProfile drive)
    {
        var longest = drive.Zones[^1].LastCylinder;
        return drive with
        {
            HeadSwitchMs = TrackSwitchMs,
            Seek = new MeasuredSeek([(1, TrackSwitchMs), (2, drive.Seek.Ms(2)), (longest, drive.Seek.Ms(longest))]),
        };
    }
}
