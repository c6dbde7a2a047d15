using Motley.Format;
using Motley.Jobs;
using Motley.Jobs.Repair;
using Motley.Jobs.Reshaping;
using Motley.Journal;
using Motley.Membership;
using Motley.Metadata;
using Motley.Placement;
using Motley.Primitives;

namespace Motley.Engine;

/// <summary>Describes a pool from what is in memory, and so never waits for a disk.</summary>
internal static class StatusReport
{
    /// <param name="metadata">The pool.</param>
    /// <param name="problem">What keeps it from opening or taking writes.</param>
    /// <param name="context">Its disks'.</param>
    /// <param name="jobScheduler">Null if the pool is not open.</param>
    /// <param name="monitor">Likewise.</param>
    /// <param name="journal">Likewise.</param>
    public static PoolStatus Of(
        PoolMetadata metadata, string? problem, DiskContext context, JobScheduler? jobScheduler, LoadMonitor? monitor = null,
            WriteJournal? journal = null)
    {
        var isStopped = jobScheduler is null ? problem is not null : context.RunState.HaltReason is not null;
        var rebuilder = context.RunState.IsReadOnly ? null : jobScheduler?.Rebuilder;
        var stale = metadata.StaleDisks();
        var disks = metadata.Disks.Select(disk =>
            Describe(disk, metadata, stale.Contains(disk), rebuilder) with { Load = monitor?.LoadOf(disk) }).ToList();
        var compaction = new Lazy<CompactionPlan>(() => new CompactionPlan(metadata));
        var volumes = metadata.VisibleVolumes
            .Select(volume => Describe(volume, metadata, journal) with { IsOutOfRoom = IsOutOfRoom(volume, metadata, compaction) })
            .ToList();
        var jobs = context.RunState.IsReadOnlyOnRequest ? [] : (context.RunState.IsReadOnly ? null : jobScheduler?.Describe())
            ?? WaitingJobs(metadata);
        var isWhole = problem is null && volumes.TrueForAll(volume => volume.State == Health.Healthy)
            && disks.TrueForAll(disk => disk is { State: DiskState.Online or DiskState.Leaving, Problem: null } or { IsRetired: true });
        var staged = metadata.Groups.Values.Where(group => group.IsStaging).SelectMany(group => group.Slabs)
            .CountBy(slab => slab.Disk).ToDictionary();
        var available = Available(metadata, disk => isStopped ? 0 : metadata.SlabsAboveReserve(disk) + staged.GetValueOrDefault(disk));
        return new PoolStatus
        {
            Name = metadata.Name,
            Id = metadata.Id,
            State = isStopped || (volumes.Count > 0 && volumes.TrueForAll(volume => volume.State == Health.Failed)) ? Health.Failed
                : jobs is [{ Kind: JobKind.Rebuild }, ..] ? Health.Rebuilding
                : isWhole ? Health.Healthy
                : Health.Degraded,
            Problem = problem,
            IsUpgradable = metadata.Features != FeatureNames.All,
            IsReadOnly = context.RunState.IsReadOnlyOnRequest,
            JournalBytes = journal?.WaitingBytes,
            RetainedBytes = metadata.Volumes.Values.Where(volume =>
                (volume.Owner ?? volume) is { IsHidden: true, Versions.Receipt: null })
                            .Sum(volume => volume.MappedExtents * metadata.Geometry.ExtentBytes),
            InterruptedReceives = [.. metadata.Volumes.Values
                            .Where(volume => volume.Versions is { Receipt.IsResumable: true, IsReceiving: false }).Select(volume =>
                                volume.Name)],
            Disks = disks,
            FormerDisks = context.Names.FormerDisks,
            DiskUses = jobScheduler is null ? [] : DiskUse.Of(metadata),
            Volumes = volumes,
            Jobs = jobs,
            PausedJobs = [.. Enum.GetValues<JobKind>().Where(metadata.JobState.IsPaused)],
            JobLimitBytesPerSecond = metadata.JobState.LimitBytesPerSecond is > 0 and var limit ? limit : null,
            RebuildProblem = jobs is [{ Kind: JobKind.Rebuild, Problem: { } pause }, ..] ? pause : jobScheduler?.Rebuilder.StopReason,
            LastScrubEnd = metadata.JobState.LastScrubEnd,
            Events =
                [.. metadata.History.Concat(jobScheduler is null ? [] : context.RunState.Logger.Fresh).TakeLast(EventHistory.MostEvents)],
            BalanceProblem = jobScheduler?.Reshaper.StopReason,
            AvailableBytes = available,
            AvailableAfterBalanceBytes = isWhole && !isStopped ? AvailableAfterBalance(metadata, context) : available,
        };
    }

    /// <summary>All that can be said of a pool when none of its disks can be read.</summary>
    public static PoolStatus Of(HostRecord hostRecord, string problem) => new()
    {
        Name = hostRecord.Name,
        Id = hostRecord.Id,
        State = Health.Failed,
        Problem = problem,
        IsReadOnly = hostRecord.IsReadOnly,
        Disks = [.. hostRecord.Disks.Zip(DiskNameTable.In(hostRecord), (disk, name) => new DiskStatus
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
    private static List<JobStatus> WaitingJobs(PoolMetadata metadata)
    {
        JobKind[] removal = metadata.Disks.Any(disk => disk.IsBeingRemoved) ? [JobKind.Remove] : [];
        return [.. removal.Concat(JobScheduler.Pending(metadata)).Select(kind => new JobStatus { Kind = kind })];
    }

    private static Dictionary<string, long> Available(PoolMetadata metadata, Func<PoolDisk, int> freeSlabs) =>
        Scheme.Named.Union(metadata.Volumes.Values.Select(volume => volume.Scheme)).ToDictionary(
            scheme => scheme.ToString(),
            scheme => new FreeSpaceView(metadata, scheme, metadata.DisksForData, freeSlabs).Extents * metadata.Geometry.ExtentBytes);

    private static Dictionary<string, long> AvailableAfterBalance(PoolMetadata metadata, DiskContext context)
    {
        var resized = metadata.Features.HasFlag(Features.SlabResize) ? SlabResizePlan.For(metadata)?.Forecast(context) : null;
        return Available(resized ?? metadata, FreeAfterBalance(resized ?? metadata));
    }

    private static Func<PoolDisk, int> FreeAfterBalance(PoolMetadata metadata)
    {
        var grown = DiskGrowth.Find(metadata);
        return new BalancePlan(metadata, moreSlabs: MoreSlabs, compaction: new CompactionPlan(metadata)).Forecast();

        int MoreSlabs(PoolDisk disk) => grown.GetValueOrDefault(disk, disk.Geometry).UsableSlabs - disk.Geometry.UsableSlabs;
    }

    private static DiskStatus Describe(PoolDisk disk, PoolMetadata metadata, bool isStale, Rebuilder? rebuilder) => new()
    {
        Id = disk.Record.Id,
        Path = disk.Path,
        Name = $"{disk.Name}",
        Model = disk.Name.Drive.Model,
        Serial = disk.Name.Drive.Serial,
        State = !disk.InService ? (disk.HasFailed ? DiskState.Failed : DiskState.Missing)
            : isStale ? DiskState.Stale
            : disk.Record.IsLeaving ? DiskState.Leaving
            : disk.IsFailing || IsCut(disk, metadata) ? DiskState.Failing
            : DiskState.Online,
        Domain = disk.Record.Domain is "" ? null : disk.Record.Domain,
        Problem = disk.Problem
                    ?? (IsCut(disk, metadata)
                        ? $"it has been cut from {disk.SizeBytes} to {disk.Source!.SizeBytes} bytes, and has lost data" : null),
        AwaySince = disk.InService ? null : disk.Record.AwaySince,
        GraceLeft = rebuilder?.MustEmpty(disk) == false ? rebuilder.GraceLeft(disk) : null,
        IsRetired = !disk.InService && disk.IsDispensable && metadata.UsedSlabs(disk) == 0 && disk.JournalSlots == 0,
        ReplacedBy = metadata.SuccessorOf(disk)?.Record.Id,
        IsSlow = disk.InService && disk.IsSlow,
        SizeBytes = disk.SizeBytes,
        UsedBytes = metadata.UsedSlabs(disk) * metadata.Geometry.SlabBytes,
        UnusedBytes = Math.Max(0, metadata.PossibleSlabs(disk) - disk.Geometry.SlabCount) * metadata.Geometry.SlabBytes,
        Iops = (int)disk.Iops,
        ChecksumErrors = disk.Record.ChecksumErrors,
        IoErrors = disk.Record.IoErrors,
    };

    private static bool IsCut(PoolDisk disk, PoolMetadata metadata) =>
            disk is { InService: true, IsShortened: true } && !metadata.WouldFit(disk, disk.Source!.SizeBytes);

    private static bool IsOutOfRoom(VolumeEntry volume, PoolMetadata metadata, Lazy<CompactionPlan> compaction) =>
    volume is { IsThin: true, UnmappedExtents: > 0 } && new Allocator(metadata).AvailableExtents(volume) == 0
    && compaction.Value.ExtentsAfterwards(volume.Scheme) == 0;

    private static VolumeStatus Describe(VolumeEntry volume, PoolMetadata metadata, WriteJournal? journal)
    {
        var lost = LostRanges(volume, journal);
        // A thin volume's next group can have no more disks than there are.
        var margin = Math.Min(
                    volume.WithSources.Min(source => source.Margin), volume.IsThin ? metadata.DisksInService.Count() - 1 : int.MaxValue);
        var hasUnreadableSources = volume.WithSources.Skip(1).Any(source => source.HasUnreadableBlocks);
        if (metadata.Disks.Any(disk => disk.IsShortened))
        {
            margin = volume.Groups.Select(group => group.MarginWithoutCutMembers(metadata.Geometry)).Append(margin).Min();
        }

        var isConverting = volume.IsConverting || volume.Versions.Store?.IsConverting == true;
        var isShort = isConverting || volume.Versions.Origin is not null
            ? volume.WithSources.SelectMany(source => source.Groups).Any(group => !group.LaggingMembers.IsEmpty)
: margin < volume.Scheme.FailuresTolerated;
        return new VolumeStatus
        {
            Name = volume.Name,
            Scheme = volume.Scheme.ToString(),
            State = margin < 0 || volume.HasLostWrites ? Health.Failed
                : isShort || lost.Count > 0 || hasUnreadableSources ? Health.Degraded
                : Health.Healthy,
            SizeBytes = volume.SizeBytes,
            UsedBytes = Math.Min(volume.SizeBytes, volume.MappedExtents * metadata.Geometry.ExtentBytes),
            IsThin = volume.IsThin,
            IsConverting = isConverting,
            FailuresTolerated = Math.Max(0, margin),
            DomainFailuresTolerated = Math.Max(0, volume.Groups.Select(group => group.DomainMargin).Append(margin).Min()),
            IsRetrying = volume.HasBlocksToRetry || journal?.UnreadableBlocksOf(volume).Any() == true,
            LacksJournal = volume.Segments.Any(segment => segment.Margin < 0),
            LostRanges = lost,
            Snapshots = SnapshotsOf(volume, metadata),
            SnapshotBytes = (volume.Versions.Store?.MappedExtents ?? 0) * metadata.Geometry.ExtentBytes,
            Retention = volume.Versions.Retention,
            Origin = volume.Versions.Origin is { } origin ? $"{origin}{(origin.IsHidden ? "(deleted)" : "")}" : null,
            IsRollingBack = volume.Versions is { Rollback: not null, Receipt: null },
            HasUnreadableSnapshotBlocks = hasUnreadableSources,
        };
    }

    private static List<SnapshotStatus> SnapshotsOf(VolumeEntry volume, PoolMetadata metadata)
    {
        var clones = (volume.Versions.Snapshots is [] ? [] : metadata.VisibleVolumes).ToLookup(clone => clone.Versions.Origin, clone =>
            clone.Name);
        return [.. volume.Versions.Visible.Select(snapshot => new SnapshotStatus
            {
                Name = snapshot.Name,
                Id = snapshot.Facts.Identity,
                Time = snapshot.Facts.Time,
                IsScheduled = snapshot.Facts.IsScheduled,
                SizeBytes = snapshot.SizeBytes,
                Clones = [.. clones[snapshot]],
            })];
    }

    private static List<VolumeRange> LostRanges(VolumeEntry volume, WriteJournal? journal)
    {
        var lost = new BlockRanges(() => Math.Max(volume.LostBlocks.All.Count, 16));
        lost.Load([.. volume.LostBlocks.All]);
        foreach (var block in journal?.UnreadableBlocksOf(volume) ?? [])
        {
            lost.Add(block, block + 1);
        }

        return [.. lost.All.Select(range => new VolumeRange(
            range.First * Block.Bytes, Math.Min(volume.SizeBytes, range.End * Block.Bytes) - (range.First * Block.Bytes), true))];
    }
}
