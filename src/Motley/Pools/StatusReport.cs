using Motley.Directories;
using Motley.Format;
using Motley.Loads;
using Motley.Membership;
using Motley.Moving;
using Motley.Placement;
using Motley.Runtime;

namespace Motley.Pools;

/// <summary>Describes a pool from what is in memory, and so never waits for a disk.</summary>
internal static class StatusReport
{
    /// <param name="directory">The pool.</param>
    /// <param name="problem">What keeps it from opening or taking writes.</param>
    /// <param name="vitals">Its members'.</param>
    /// <param name="mover">Null if the pool is not open.</param>
    /// <param name="monitor">Likewise.</param>
    public static PoolStatus Of(PoolDirectory directory, string? problem, Vitals vitals, Mover? mover, LoadMonitor? monitor = null)
    {
        var isStopped = mover is null ? problem is not null : vitals.HaltReason is not null;
        var rebuilder = vitals.IsReadOnly ? null : mover?.Rebuilder;
        var stale = directory.StaleDisks();
        var disks = directory.Disks.Select(disk =>
            Describe(disk, directory, stale.Contains(disk), rebuilder) with { Load = monitor?.LoadOf(disk) }).ToList();
        var compaction = new Lazy<CompactionPlan>(() => new CompactionPlan(directory));
        var volumes = directory.Volumes.Values.OrderBy(volume => volume.Id)
            .Select(volume => Describe(volume, directory) with { IsOutOfRoom = IsOutOfRoom(volume, directory, compaction) }).ToList();
        var jobs = vitals.IsReadOnlyOnRequest ? [] : (vitals.IsReadOnly ? null : mover?.Describe()) ?? WaitingJobs(directory);
        var isWhole = problem is null && volumes.TrueForAll(volume => volume.State == Health.Healthy)
            && disks.TrueForAll(disk => disk is { State: DiskState.Online or DiskState.Leaving, Problem: null } or { IsRetired: true });
        var available = Available(directory, isStopped ? _ => 0 : directory.FreeSlabs);
        return new PoolStatus
        {
            Name = directory.Name,
            Id = directory.Id,
            State = isStopped || (volumes.Count > 0 && volumes.TrueForAll(volume => volume.State == Health.Failed)) ? Health.Failed
                : jobs is [{ Kind: JobKind.Rebuild }, ..] ? Health.Rebuilding
                : isWhole ? Health.Healthy
                : Health.Degraded,
            Problem = problem,
            IsUpgradable = directory.Features != FeatureNames.All,
            IsReadOnly = vitals.IsReadOnlyOnRequest,
            Disks = disks,
            FormerDisks = vitals.Names.FormerDisks,
            DiskUses = mover is null ? [] : DiskUse.Of(directory),
            Volumes = volumes,
            Jobs = jobs,
            PausedJobs = [.. Enum.GetValues<JobKind>().Where(directory.Chores.IsPaused)],
            JobLimitBytesPerSecond = directory.Chores.LimitBytesPerSecond is > 0 and var limit ? limit : null,
            RebuildProblem = jobs is [{ Kind: JobKind.Rebuild, Problem: { } pause }, ..] ? pause : mover?.Rebuilder.Obstacle,
            LastScrubEnd = directory.Chores.LastScrubEnd,
            Events = [.. directory.History.Concat(mover is null ? [] : vitals.Logger.Fresh).TakeLast(Chronicle.MostEvents)],
            BalanceProblem = mover?.Reshaper.Obstacle,
            AvailableBytes = available,
            AvailableAfterBalanceBytes = isWhole && !isStopped ? AvailableAfterBalance(directory, vitals) : available,
        };
    }

    /// <summary>All that can be said of a pool when none of its disks can be read.</summary>
    public static PoolStatus Of(PoolNote note, string problem) => new()
    {
        Name = note.Name,
        Id = note.Id,
        State = Health.Failed,
        Problem = problem,
        IsReadOnly = note.IsReadOnly,
        Disks = [.. note.Disks.Zip(MemberNames.In(note), (disk, name) => new DiskStatus
        {
            Id = disk.Id,
            Path = disk.Path,
            Name = $"{name}",
            Model = disk.Model,
            Serial = disk.Serial,
            State = DiskState.Missing,
            SizeBytes = disk.SizeBytes,
        })],
        AvailableBytes = Scheme.Named.ToDictionary(scheme => scheme.ToString(), _ => 0L),
        AvailableAfterBalanceBytes = Scheme.Named.ToDictionary(scheme => scheme.ToString(), _ => 0L),
    };

    /// <summary>Those that a pool which is not open would go on with.</summary>
    private static List<JobStatus> WaitingJobs(PoolDirectory directory)
    {
        JobKind[] removal = directory.Disks.Any(disk => disk.IsBeingRemoved) ? [JobKind.Remove] : [];
        return [.. removal.Concat(Mover.Pending(directory)).Select(kind => new JobStatus { Kind = kind })];
    }

    private static Dictionary<string, long> Available(PoolDirectory directory, Func<Member, int> freeSlabs) =>
        Scheme.Named.Union(directory.Volumes.Values.Select(volume => volume.Scheme)).ToDictionary(
            scheme => scheme.ToString(),
            scheme => new Site(directory, scheme, directory.DisksForData, freeSlabs).Extents * directory.Geometry.ExtentBytes);

    private static Dictionary<string, long> AvailableAfterBalance(PoolDirectory directory, Vitals vitals)
    {
        var resized = directory.Features.HasFlag(Features.SlabResize) ? SlabResizePlan.For(directory)?.Forecast(vitals) : null;
        return Available(resized ?? directory, FreeAfterBalance(resized ?? directory));
    }

    private static Func<Member, int> FreeAfterBalance(PoolDirectory directory)
    {
        var grown = DiskGrowth.Find(directory);
        return new BalancePlan(directory, moreSlabs: MoreSlabs, compaction: new CompactionPlan(directory)).Forecast();

        int MoreSlabs(Member disk) => grown.GetValueOrDefault(disk, disk.Geometry).UsableSlabs - disk.Geometry.UsableSlabs;
    }

    private static DiskStatus Describe(Member disk, PoolDirectory directory, bool isStale, Rebuilder? rebuilder) => new()
    {
        Id = disk.Record.Id,
        Path = disk.Path,
        Name = $"{disk.Name}",
        Model = disk.Name.Nameplate.Model,
        Serial = disk.Name.Nameplate.Serial,
        State = !disk.InService ? (disk.HasFailed ? DiskState.Failed : DiskState.Missing)
            : isStale ? DiskState.Stale
            : disk.Record.IsLeaving ? DiskState.Leaving
            : disk.IsFailing ? DiskState.Failing
            : DiskState.Online,
        Domain = disk.Record.Domain is "" ? null : disk.Record.Domain,
        Problem = disk.Problem,
        AwaySince = disk.InService ? null : disk.Record.AwaySince,
        GraceLeft = rebuilder?.MustEmpty(disk) == false ? rebuilder.GraceLeft(disk) : null,
        IsRetired = !disk.InService && disk.IsDispensable && directory.UsedSlabs(disk) == 0,
        ReplacedBy = directory.SuccessorOf(disk)?.Record.Id,
        IsSlow = disk.InService && disk.IsSlow,
        SizeBytes = disk.SizeBytes,
        UsedBytes = directory.UsedSlabs(disk) * directory.Geometry.SlabBytes,
        UnusedBytes = Math.Max(0, directory.PossibleSlabs(disk) - disk.Geometry.SlabCount) * directory.Geometry.SlabBytes,
        Iops = (int)disk.Iops,
        ChecksumErrors = disk.Record.ChecksumErrors,
        IoErrors = disk.Record.IoErrors,
    };

    private static bool IsOutOfRoom(VolumeEntry volume, PoolDirectory directory, Lazy<CompactionPlan> compaction) =>
        volume is { IsThin: true, UnmappedExtents: > 0 } && new Allocator(directory).AvailableExtents(volume) == 0
        && compaction.Value.ExtentsAfterwards(volume.Scheme) == 0;

    private static VolumeStatus Describe(VolumeEntry volume, PoolDirectory directory)
    {
        // A thin volume's next group can have no more disks than there are.
        var margin = Math.Min(volume.Margin, volume.IsThin ? directory.DisksInService.Count() - 1 : int.MaxValue);
        var isShort = volume.IsConverting
            ? volume.Groups.Any(group => !group.LaggingMembers.IsEmpty)
            : margin < volume.Scheme.FailuresTolerated;
        return new VolumeStatus
        {
            Name = volume.Name,
            Scheme = volume.Scheme.ToString(),
            State = margin < 0 || volume.HasLostWrites ? Health.Failed
                : isShort || volume.HasUnreadableBlocks ? Health.Degraded
                : Health.Healthy,
            SizeBytes = volume.SizeBytes,
            UsedBytes = Math.Min(volume.SizeBytes, volume.MappedExtents * directory.Geometry.ExtentBytes),
            IsThin = volume.IsThin,
            IsConverting = volume.IsConverting,
            FailuresTolerated = Math.Max(0, margin),
            DomainFailuresTolerated = Math.Max(0, volume.Groups.Select(group => group.DomainMargin).Append(margin).Min()),
            IsRetrying = volume.HasBlocksToRetry,
            LostRanges = volume.HasUnreadableBlocks ? LostRanges(volume) : [],
        };
    }

    private static List<VolumeRange> LostRanges(VolumeEntry volume) =>
        [.. volume.LostBlocks.All.Select(range => new VolumeRange(
            range.First * Block.Bytes, Math.Min(volume.SizeBytes, range.End * Block.Bytes) - (range.First * Block.Bytes), true))];
}
