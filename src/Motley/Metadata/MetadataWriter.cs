using Motley.Format;
using Motley.Membership;
using Motley.Primitives;

namespace Motley.Metadata;

/// <summary>
/// Commits the metadata to both ends of every disk in service, so that it outlives every volume.
/// When the set of those disks has changed, it goes on as <see cref="QuorumCheck"/> needs: commit, save the host record, commit again.
/// </summary>
internal sealed class MetadataWriter(
    PoolMetadata metadata, List<MetadataLogWriter> metadataLogs, HostRecordUpdater? hostRecord, DiskNameTable names, PoolRunState runState)
{
    /// <summary>How many disks were in service when the host record was saved, or -1 if one has joined or left the pool since.</summary>
    private int _recordedDisks = -1;

    private (long Errors, JobState? Chores) _committed;

    /// <summary>Whether there is something that is not worth a commit of its own, and so waits for writeback.</summary>
    public bool HasNews => _committed != (metadata.Errors, metadata.JobState) || runState.Logger.Fresh.Count > 0
        || metadata.Volumes.Values.Any(volume => volume.LostBlocks.HasChanged);

    private bool IsHostRecordOutdated => _recordedDisks != metadata.CountInService();

    /// <summary>The disk joins with the next commit.</summary>
    public void Add(PoolDisk disk)
    {
        metadata.AddDisk(disk);
        names.NoteJoining(disk.Path);
        metadataLogs.AddRange(MetadataLogWriter.BothEnds(disk, []));
        _recordedDisks = -1;
    }

    /// <summary>The disk leaves with the next commit. That is a base record, because older records name the disk.</summary>
    public void Remove(PoolDisk disk)
    {
        names.NoteLeaving(disk.Record, metadata.SuccessorOf(disk)?.Record.Id);
        metadata.RemoveDisk(disk);
        runState.Logger.DiskLeft(disk.Name);
        metadataLogs.RemoveAll(metadataLog => metadataLog.Disk == disk);
        StartAfresh();
        _recordedDisks = -1;
    }

    /// <summary>Makes the next commit save the host record.</summary>
    public void OutdateHostRecord() => _recordedDisks = -1;

    /// <summary>Makes the next commit a base record.</summary>
    public void StartAfresh() => metadataLogs.ForEach(metadataLog => metadataLog.EndLog());

    /// <summary>Throws unless the hosts of sparse disks have room for one command's commits. Runs on the commit queue.</summary>
    public Task AllocateRoomAsync() => AllocateAsync(metadataLogs.Where(metadataLog => metadataLog.Disk.InService));

    /// <summary>The same for disks that are about to join.</summary>
    public Task AllocateRoomAsync(IEnumerable<PoolDisk> joining) =>
        AllocateAsync(joining.SelectMany(disk => MetadataLogWriter.BothEnds(disk, [])));

    /// <summary>Commits if anything has changed. Writes to volumes may follow.</summary>
    public Task SettleAsync() => metadata.HasUncommittedChanges || IsHostRecordOutdated ? CommitAsync() : Task.CompletedTask;

    /// <summary>Makes every change so far durable, or halts the pool and throws.</summary>
    public async Task CommitAsync()
    {
        await WriteRecordAsync();
        while (IsHostRecordOutdated)
        {
            await SaveHostRecordAsync();
            await WriteRecordAsync();
        }
    }

    public Task SaveHostRecordAsync()
    {
        _recordedDisks = metadata.CountInService();
        return hostRecord?.SaveAsync(NewHostRecord()) ?? Task.CompletedTask;
    }

    /// <summary>What the host record should say now.</summary>
    public HostRecord NewHostRecord() => new(metadata.Id, metadata.Name, metadata.Generation, [.. metadata.Disks.Select(Recorded)])
    {
        FormerDisks = names.FormerDisks is [_, ..] former ? former : null,
    };

    private static RecordedDisk Recorded(PoolDisk disk) =>
        new(disk.Record.Id, disk.Path, disk.SizeBytes, disk.InService, disk.Record.AdminState == AdminState.Offline, disk.Record.Inode)
        {
            Model = disk.Name.Drive.Model,
            Serial = disk.Name.Drive.Serial,
        };

    /// <summary>Sends a record to the disks without counting on it: one whose label is outdated cannot show it yet.</summary>
    public async Task ProposeAsync()
    {
        runState.ThrowIfHalted();
        var generation = ++metadata.Generation;
        UpdateRecords(record => record with { SentGeneration = generation });
        TakeNews();
        var header = new MetadataHeader(
            generation, metadata.NextId, [.. metadata.Disks.Select(disk => disk.Record)])
        { JobState = metadata.JobState };
        Invariant.Holds(header.ConfirmedGeneration < generation, (header.ConfirmedGeneration, generation));
        var delta = Record(FrameKind.Delta, header, metadata.TakeUncommitted());
        var whole = new Lazy<Frame>(() => Record(FrameKind.Base, header, metadata.Describe()));
        var io = new IoBatch();
        foreach (var metadataLog in metadataLogs.Where(metadataLog => metadataLog.Disk.InService))
        {
            metadataLog.Append(delta, whole, io);
        }

        await io.WriteAsync();
        await IoBatch.FlushAsync(metadata.Disks);
        runState.ThrowIfHalted();
        if (!metadata.DisksInService.Any())
        {
            Halt($"Every disk of pool '{metadata.Name}' is out of service.");
        }
    }

    private async Task AllocateAsync(IEnumerable<MetadataLogWriter> writers)
    {
        // A few records with their headers, and a volume that takes every slab.
        var deltaBytes = (32 << 10) + metadata.Disks.Sum(disk => 2048 + (16L * disk.Geometry.SlabCount));
        var baseBytes = metadataLogs.Where(metadataLog => metadataLog.Disk.InService).Min(metadataLog => (long?)metadataLog.UsedBytes) ?? 0;
        PoolDisk? full = null;
        await writers.GroupBy(metadataLog => metadataLog.Disk).Select(async ends =>
        {
            foreach (var end in ends)
            {
                if (!await end.TryAllocateAsync(deltaBytes, baseBytes))
                {
                    full = end.Disk;
                    return;
                }
            }
        }).AllAsync();
        if (full is not null)
        {
            throw PoolRunState.HostFull(full.Path);
        }
    }

    private async Task WriteRecordAsync()
    {
        await ProposeAsync();
        UpdateRecords(record => record with { ConfirmedGeneration = metadata.Generation });
    }

    private void TakeNews()
    {
        _committed = (metadata.Errors, metadata.JobState);
        foreach (var happening in runState.Logger.Fresh.Where(happening => happening.Text != metadata.History.LastOrDefault()?.Text))
        {
            metadata.Apply(new Change.AddEvent(happening));
        }

        runState.Logger.Fresh.Clear();
    }

    private static Frame Record(FrameKind kind, MetadataHeader header, IEnumerable<Change> changes) => new(kind, writer =>
    {
        header.Write(writer);
        ChangeFormat.Write(writer, changes);
    });

    private void UpdateRecords(Func<DiskRecord, DiskRecord> update)
    {
        foreach (var disk in metadata.DisksInService)
        {
            disk.Record = update(disk.Record);
        }
    }

    private void Halt(string reason)
    {
        runState.Halt(new MotleyException(
            MotleyError.Unavailable, $"{reason} Everything that was flushed is safe. Mend that, and open the pool again."));
        runState.ThrowIfHalted();
    }
}
