using Motley.Directories;
using Motley.Membership;
using Motley.Placement;

namespace Motley.Pools;

/// <summary>Describes a pool from what is in memory, and so never waits for a disk.</summary>
internal static class StatusReport
{
    public static PoolStatus Of(PoolDirectory directory, string? problem, bool isStopped, bool isCatchingUp)
    {
        var stale = directory.StaleDisks();
        var disks = directory.Disks.Select(disk => Describe(disk, directory, stale.Contains(disk))).ToList();
        var volumes = directory.Volumes.Values.OrderBy(volume => volume.Id).Select(volume => Describe(volume, directory)).ToList();
        var allocator = new Allocator(directory);
        return new PoolStatus
        {
            Name = directory.Name,
            Id = directory.Id,
            State = isStopped || (volumes.Count > 0 && volumes.TrueForAll(volume => volume.State == Health.Failed)) ? Health.Failed
                : isCatchingUp ? Health.Rebuilding
                : problem is null && disks.TrueForAll(disk => disk.State == DiskState.Online) ? Health.Healthy
                : Health.Degraded,
            Problem = problem,
            Disks = disks,
            Volumes = volumes,
            AvailableBytes = Scheme.Named.Union(directory.Volumes.Values.Select(volume => volume.Scheme)).ToDictionary(
                scheme => scheme.ToString(), scheme => isStopped ? 0 : allocator.AvailableExtents(scheme) * directory.Geometry.ExtentBytes),
        };
    }

    /// <summary>All that can be said of a pool when none of its disks can be read.</summary>
    public static PoolStatus Of(PoolNote note, string problem) => new()
    {
        Name = note.Name,
        Id = note.Id,
        State = Health.Failed,
        Problem = problem,
        Disks = [.. note.Disks.Select(disk =>
            new DiskStatus { Id = disk.Id, Path = disk.Path, State = DiskState.Missing, SizeBytes = disk.SizeBytes })],
        AvailableBytes = Scheme.Named.ToDictionary(scheme => scheme.ToString(), _ => 0L),
    };

    private static DiskStatus Describe(Member disk, PoolDirectory directory, bool isStale) => new()
    {
        Id = disk.Record.Id,
        Path = disk.Path,
        State = disk.InService ? (isStale ? DiskState.Stale : DiskState.Online)
            : disk.Problem is null ? DiskState.Missing
            : DiskState.Failed,
        Problem = disk.Problem,
        SizeBytes = disk.SizeBytes,
        UsedBytes = directory.UsedSlabs(disk) * directory.Geometry.SlabBytes,
        ChecksumErrors = disk.Record.ChecksumErrors,
        IoErrors = disk.Record.IoErrors,
    };

    private static VolumeStatus Describe(VolumeEntry volume, PoolDirectory directory)
    {
        // A thin volume's next group may have to do without the disks that are away.
        var spare = directory.DisksInService.Count() - volume.Scheme.MinWidth + volume.Scheme.FailuresTolerated;
        var margin = Math.Min(volume.Margin, spare);
        return new VolumeStatus
        {
            Name = volume.Name,
            Scheme = volume.Scheme.ToString(),
            State = margin < 0 || volume.HasLostWrites ? Health.Failed
                : margin < volume.Scheme.FailuresTolerated ? Health.Degraded
                : Health.Healthy,
            SizeBytes = volume.SizeBytes,
            UsedBytes = Math.Min(volume.SizeBytes, volume.Extents.MappedExtents * directory.Geometry.ExtentBytes),
            IsThin = volume.IsThin,
            FailuresTolerated = Math.Max(0, margin),
        };
    }
}
