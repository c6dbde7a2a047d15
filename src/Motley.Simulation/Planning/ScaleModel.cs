using Motley.Engine;
using Motley.Format;
using Motley.Jobs.Repair;
using Motley.Jobs.Reshaping;
using Motley.Membership;
using Motley.Metadata;
using Motley.Placement;

namespace Motley.Simulation.Planning;

/// <summary>
/// A pool with one volume, placed by the engine on disks cut into far fewer slabs than real ones have. Shares of the load and of a
/// rebuild come out the same, in a moment.
/// </summary>
internal sealed class ScaleModel
{
    private const int SlabBytes = 4 << 20;

    private readonly DriveFigures[] _drives;
    private readonly PoolMetadata _metadata;
    private readonly double _bytesPerSlab;

    public ScaleModel(DriveFigures[] drives, Scheme scheme, double fill)
    {
        var (context, slabs) = (new EngineSettings().NewDiskContext(), Math.Clamp(100 * drives.Length, 1000, 20_000));
        (_drives, _bytesPerSlab) = (drives, drives.Sum(drive => (double)drive.SizeBytes) / slabs);
        var disks = drives.Select((drive, index) => new PoolDisk(
            new DiskRecord(index, default, new DiskGeometry(0, 0, 0, 2 + (int)Math.Round(drive.SizeBytes / _bytesPerSlab))),
            new BlankDisk(drive.Profile.Name, 0),
            context));
        _metadata = new PoolMetadata(default, "model", PoolGeometry.Bare(SlabBytes, SlabBytes / 16, 64 << 10), disks, 0, nextId: 2);
        _metadata.Apply(new Change.AddVolume(1, "volume", scheme, IsThin: false, Pattern.Balanced));
        var allocator = new Allocator(_metadata);
        allocator.Reserve(_metadata.Volumes[1], 0, (int)Math.Ceiling(fill * allocator.AvailableExtents(scheme)));
    }

    public List<Holding> Holdings => [.. _metadata.Groups.Values.Select(group =>
        new Holding(group.Layout, [.. group.Slabs.Select(slab => slab.Disk.Index)], group.UsedSlots.SetCount))];

    /// <summary>Into free space if no group then gets narrower, or else onto a disk like the lost one. This uses up the model.</summary>
    public Rebuilding Rebuild(int lost)
    {
        var disk = _metadata.Disks[lost];
        disk.TakeOut(null);
        var plan = new RepairPlan(new RepairInput(_metadata, other => other == disk) { MayNarrow = false });
        var needsNewDisk = plan.Stuck.Count > 0;
        var traffic = new MoveTraffic(_bytesPerSlab);
        _metadata.Groups.Values.ToList().ForEach(group => group.StoredPages.Fill());
        traffic.CountTasks(needsNewDisk ? new RepairPlan(WithTwin(disk)).Tasks : plan.Tasks);
        var seconds = traffic.Seconds(_drives.Length, other => _drives[other.Index < _drives.Length ? other.Index : lost].ForMoving);
        return new Rebuilding(seconds, needsNewDisk, _metadata.UsedSlabs(disk) * _bytesPerSlab);
    }

    private RepairInput WithTwin(PoolDisk lost)
    {
        var record = new DiskRecord(_drives.Length, default, lost.Geometry);
        _metadata.AddDisk(new PoolDisk(record, new BlankDisk(lost.Path, 0), new EngineSettings().NewDiskContext()));
        lost.Record = lost.Record with { Successor = record.Index };
        return new RepairInput(_metadata, disk => disk == lost);
    }
}
