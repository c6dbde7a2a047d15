using Motley.Directories;
using Motley.Format;
using Motley.Membership;
using Motley.Moving;
using Motley.Placement;
using Motley.Pools;

namespace Motley.Simulation.Planning;

/// <summary>
/// A pool with one volume, placed by the engine on disks cut into far fewer slabs than real ones have. Shares of the load and of a
/// rebuild come out the same, in a moment.
/// </summary>
internal sealed class ScaleModel
{
    private const int SlabBytes = 4 << 20;

    private readonly DriveFigures[] _drives;
    private readonly PoolDirectory _directory;
    private readonly double _bytesPerSlab;

    public ScaleModel(DriveFigures[] drives, Scheme scheme, double fill)
    {
        var (vitals, slabs) = (new EngineSettings().NewVitals(), Math.Clamp(100 * drives.Length, 1000, 20_000));
        (_drives, _bytesPerSlab) = (drives, drives.Sum(drive => (double)drive.SizeBytes) / slabs);
        var members = drives.Select((drive, index) => new Member(
            new DiskRecord(index, default, new DiskGeometry(0, 0, 0, 2 + (int)Math.Round(drive.SizeBytes / _bytesPerSlab))),
            new BlankDisk(drive.Profile.Name, 0),
            vitals));
        _directory = new PoolDirectory(default, "model", PoolGeometry.Bare(SlabBytes, SlabBytes / 16, 64 << 10), members, 0, nextId: 2);
        _directory.Apply(new Change.AddVolume(1, "volume", scheme, IsThin: false, Pattern.Balanced));
        var allocator = new Allocator(_directory);
        allocator.Reserve(_directory.Volumes[1], 0, (int)Math.Ceiling(fill * allocator.AvailableExtents(scheme)));
    }

    public List<Holding> Holdings => [.. _directory.Groups.Values.Select(group =>
        new Holding(group.Layout, [.. group.Slabs.Select(slab => slab.Disk.Index)], group.UsedSlots.SetCount))];

    /// <summary>Into free space if no group then gets narrower, or else onto a disk like the lost one. This uses up the model.</summary>
    public Rebuilding Rebuild(int lost)
    {
        var disk = _directory.Disks[lost];
        disk.TakeOut(null);
        var plan = new RepairPlan(new Situation(_directory, other => other == disk) { MayNarrow = false });
        var needsNewDisk = plan.Stuck.Count > 0;
        var traffic = new Traffic(_bytesPerSlab);
        _directory.Groups.Values.ToList().ForEach(group => group.StoredPages.Fill());
        traffic.CountSweep(needsNewDisk ? new RepairPlan(WithTwin(disk)).Errands : plan.Errands);
        var seconds = traffic.Seconds(_drives.Length, other => _drives[other.Index < _drives.Length ? other.Index : lost].ForMoving);
        return new Rebuilding(seconds, needsNewDisk, _directory.UsedSlabs(disk) * _bytesPerSlab);
    }

    private Situation WithTwin(Member lost)
    {
        var record = new DiskRecord(_drives.Length, default, lost.Geometry);
        _directory.AddDisk(new Member(record, new BlankDisk(lost.Path, 0), new EngineSettings().NewVitals()));
        lost.Record = lost.Record with { Successor = record.Index };
        return new Situation(_directory, disk => disk == lost);
    }
}
