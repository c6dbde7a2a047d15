using Motley.Format;
using Motley.Membership;
using Motley.Runtime;

namespace Motley.Directories;

/// <summary>
/// Commits the directory to both ends of every disk in service, so that it outlives every volume.
/// When the set of those disks has changed, it goes on as <see cref="RollCall"/> needs: commit, save the host's note, commit again.
/// </summary>
internal sealed class DirectoryWriter(PoolDirectory directory, List<ChainWriter> chains, NoteWriter? notes, Vitals vitals)
{
    /// <summary>How many disks were in service when the note was saved, or -1 if one has joined or left the pool since.</summary>
    private int _notedDisks = -1;

    private (long Errors, Chores? Chores) _committed;

    /// <summary>Whether there is something that is not worth a commit of its own, and so waits for upkeep.</summary>
    public bool HasNews => _committed != (directory.Errors, directory.Chores) || vitals.Logger.Fresh.Count > 0
        || directory.Volumes.Values.Any(volume => volume.LostBlocks.HasChanged);

    private bool IsNoteOutdated => _notedDisks != directory.CountInService();

    /// <summary>The disk joins with the next commit.</summary>
    public void Add(Member disk)
    {
        directory.AddDisk(disk);
        vitals.Names.NoteJoining(disk.Path);
        chains.AddRange(ChainWriter.BothEnds(disk, []));
        _notedDisks = -1;
    }

    /// <summary>The disk leaves with the next commit. That is a checkpoint, because older records name the disk.</summary>
    public void Remove(Member disk)
    {
        vitals.Names.NoteLeaving(disk.Record, directory.SuccessorOf(disk)?.Record.Id);
        directory.RemoveDisk(disk);
        vitals.Logger.DiskLeft(disk.Name);
        chains.RemoveAll(chain => chain.Disk == disk);
        StartAfresh();
        _notedDisks = -1;
    }

    /// <summary>Makes the next commit save the host's note.</summary>
    public void OutdateNote() => _notedDisks = -1;

    /// <summary>Makes the next commit a checkpoint.</summary>
    public void StartAfresh() => chains.ForEach(chain => chain.EndChain());

    /// <summary>Throws unless the hosts of sparse disks have room for one command's commits. Runs as a job.</summary>
    public Task AllocateRoomAsync() => AllocateAsync(chains.Where(chain => chain.Disk.InService));

    /// <summary>The same for disks that are about to join.</summary>
    public Task AllocateRoomAsync(IEnumerable<Member> joining) => AllocateAsync(joining.SelectMany(disk => ChainWriter.BothEnds(disk, [])));

    /// <summary>Commits if anything has changed. Writes to volumes may follow.</summary>
    public Task SettleAsync() => directory.HasUncommittedChanges || IsNoteOutdated ? CommitAsync() : Task.CompletedTask;

    /// <summary>Makes every change so far durable, or halts the pool and throws.</summary>
    public async Task CommitAsync()
    {
        await WriteRecordAsync();
        while (IsNoteOutdated)
        {
            await SaveNoteAsync();
            await WriteRecordAsync();
        }
    }

    public Task SaveNoteAsync()
    {
        _notedDisks = directory.CountInService();
        return notes?.SaveAsync(Note()) ?? Task.CompletedTask;
    }

    /// <summary>What the host's note should say now.</summary>
    public PoolNote Note() => new(directory.Id, directory.Name, directory.Generation, [.. directory.Disks.Select(Noted)])
    {
        FormerDisks = vitals.Names.FormerDisks is [_, ..] former ? former : null,
    };

    private static NotedDisk Noted(Member disk) =>
        new(disk.Record.Id, disk.Path, disk.SizeBytes, disk.InService, disk.Record.Fate == Fate.Barred, disk.Record.Inode)
        {
            Model = disk.Name.Nameplate.Model,
            Serial = disk.Name.Nameplate.Serial,
        };

    /// <summary>Sends a record to the disks without counting on it: one whose label is outdated cannot show it yet.</summary>
    public async Task ProposeAsync()
    {
        vitals.ThrowIfHalted();
        var generation = ++directory.Generation;
        UpdateRecords(record => record with { SentGeneration = generation });
        TakeNews();
        var head = new Head(generation, directory.NextId, [.. directory.Disks.Select(disk => disk.Record)]) { Chores = directory.Chores };
        var delta = Record(FrameKind.Delta, head, directory.TakeUncommitted());
        var checkpoint = new Lazy<Frame>(() => Record(FrameKind.Checkpoint, head, directory.Describe()));
        var transfer = new Transfer();
        foreach (var chain in chains.Where(chain => chain.Disk.InService))
        {
            chain.Append(delta, checkpoint, transfer);
        }

        await transfer.WriteAsync();
        await Transfer.FlushAsync(directory.Disks);
        vitals.ThrowIfHalted();
        if (!directory.DisksInService.Any())
        {
            Halt($"Every disk of pool '{directory.Name}' is out of service.");
        }
    }

    private async Task AllocateAsync(IEnumerable<ChainWriter> writers)
    {
        // A few records with their heads, and a volume that takes every slab.
        var deltaBytes = (32 << 10) + directory.Disks.Sum(disk => 2048 + (16L * disk.Geometry.SlabCount));
        var checkpointBytes = chains.Where(chain => chain.Disk.InService).Min(chain => (long?)chain.UsedBytes) ?? 0;
        Member? full = null;
        await writers.GroupBy(chain => chain.Disk).Select(async ends =>
        {
            foreach (var end in ends)
            {
                if (!await end.TryAllocateAsync(deltaBytes, checkpointBytes))
                {
                    full = end.Disk;
                    return;
                }
            }
        }).AllAsync();
        if (full is not null)
        {
            throw Vitals.HostFull(full.Path);
        }
    }

    private async Task WriteRecordAsync()
    {
        await ProposeAsync();
        UpdateRecords(record => record with { ConfirmedGeneration = directory.Generation });
    }

    private void TakeNews()
    {
        _committed = (directory.Errors, directory.Chores);
        foreach (var happening in vitals.Logger.Fresh.Where(happening => happening.Text != directory.History.LastOrDefault()?.Text))
        {
            directory.Apply(new Change.AddEvent(happening));
        }

        vitals.Logger.Fresh.Clear();
    }

    private static Frame Record(FrameKind kind, Head head, IEnumerable<Change> changes) => new(kind, writer =>
    {
        head.Write(writer);
        ChangeFormat.Write(writer, changes);
    });

    private void UpdateRecords(Func<DiskRecord, DiskRecord> update)
    {
        foreach (var disk in directory.DisksInService)
        {
            disk.Record = update(disk.Record);
        }
    }

    private void Halt(string reason)
    {
        vitals.Halt(new MotleyException(
            MotleyError.Unavailable, $"{reason} Everything that was flushed is safe. Mend that, and open the pool again."));
        vitals.ThrowIfHalted();
    }
}
