using Motley.Commit;
using Motley.Devices;
using Motley.Jobs;
using Motley.Jobs.Repair;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Volumes.Redirects;
using static Motley.Engine.DiskRules;

namespace Motley.Engine;

/// <summary>
/// Changes which disks an open pool has, and what it expects of them. Each change is durable when it returns; the job scheduler does the
/// rest. The caller has made sure that nobody needs what is on a new disk.
/// </summary>
internal sealed class DiskAdmin(PoolMetadata metadata, MetadataWriter metadataWriter, DiskContext context, CommitQueue commits,
    Checkpointer checkpointer, Reclaimer reclaimer, StreamRedirector redirector, JobScheduler jobScheduler, EngineSettings settings)
{
    private readonly FullDisks _fullDisks = new(metadata, context.RunState);

    public event Action? ChangedSpeed;

    /// <summary>Adds disks' space to the pool. A balance, or a job that was short of room, moves data to them.</summary>
    public Task AddAsync(IReadOnlyList<IDisk> disks, string domain = "")
    {
        return ChangeAsync(jobScheduler.Reconsider, () => JoinAsync(NewDisks()), prepare: () =>
        {
            NewDisks();
            return checkpointer.RunIfAnythingIsLoggedAsync();
        });

        List<PoolDisk> NewDisks()
        {
            List<PoolDisk> poolDisks = [];
            disks.ToList().ForEach(disk => poolDisks.Add(NewDisk(disk, domain, poolDisks, leaving: null)));
            return poolDisks;
        }
    }

    /// <summary>Adds a disk to take over from another, which may still be in service. What does not fit on it goes elsewhere.</summary>
    /// <param name="old">The disk that leaves.</param>
    /// <param name="disk">The new one.</param>
    /// <param name="domain">Its failure domain. Null is the old disk's.</param>
    public Task ReplaceAsync(PoolDisk old, IDisk disk, string? domain = null) => StartEmptyingAsync(
        old,
        check: async () => await metadataWriter.AllocateRoomAsync([await CheckReplacementAsync(old, disk, domain)]),
        change: async () =>
        {
            var poolDisk = await CheckReplacementAsync(old, disk, domain);
            await JoinAsync([poolDisk]);
            old.Record = old.Record with { IsLeaving = true, Successor = poolDisk.Index };
            metadata.JobState = metadata.JobState.Paused(JobKind.Rebuild, false);
        });

    /// <summary>Starts to empty a disk, which then leaves the pool, if every volume would fit on the others under its scheme.</summary>
    public Task RemoveAsync(PoolDisk disk) => StartEmptyingAsync(disk, check: () => CheckRemovalAsync(disk), change: async () =>
    {
        await CheckRemovalAsync(disk);
        disk.Record = disk.Record with { IsLeaving = true };
        metadata.JobState = metadata.JobState.Paused(JobKind.Remove, false);
    });

    /// <summary>Says which disks may fail together. Empty is a domain of the disk's own.</summary>
    public Task SetDomainAsync(PoolDisk disk, string domain) => ChangeAsync(jobScheduler.Reconsider, () =>
    {
        disk.Record = disk.Record with { Domain = Checked(domain) };
        return Task.CompletedTask;
    });

    /// <summary>Says how many small random requests a disk can serve in a second. Null goes back to what it was found to do.</summary>
    public Task SetIopsAsync(PoolDisk disk, int? iops) => ChangeAsync(() => ChangedSpeed?.Invoke(), () =>
    {
        Refuse(iops < 1, "a disk serves at least one request a second", MotleyError.InvalidArgument);
        disk.Record = disk.Record with { GivenIops = iops ?? 0 };
        return Task.CompletedTask;
    });

    /// <summary>Takes a disk out of service for good.</summary>
    /// <param name="disk">The disk.</param>
    /// <param name="reason">What status is to say of it.</param>
    /// <param name="force">Even if some volume cannot do without it.</param>
    public Task FailAsync(PoolDisk disk, string reason, bool force)
    {
        // The commit ahead of this one may be waiting for the disk.
        RefuseIfNeeded(disk, force);
        disk.StopWaitingIfStalled();
        return _fullDisks.GetRidOfAsync(
            disk, () => ChangeAsync(jobScheduler.Reconsider, SetOffline, StoreAsync), () => Task.CompletedTask, force);

        async Task StoreAsync()
        {
            await reclaimer.DrainAndReclaimAsync();
            await checkpointer.RunIfAnythingIsLoggedAsync();
        }

        Task SetOffline()
        {
            RefuseIfNeeded(disk, force);
            disk.TakeOut(reason);
            disk.Record = disk.Record with { AdminState = AdminState.Offline, Fault = reason };
            return Task.CompletedTask;
        }
    }

    /// <summary>Takes back what was decided about a disk. If it is out of service, it can return with the next opening.</summary>
    public Task SetOnlineAsync(PoolDisk disk) => ChangeAsync(jobScheduler.Reconsider, () =>
    {
        var adminState = disk.Record.AdminState == AdminState.Offline ? AdminState.Expected : disk.Record.AdminState;
        disk.Record = disk.Record with { AdminState = adminState, IsLeaving = false, Successor = null };
        return Task.CompletedTask;
    });

    /// <summary>Undoes <see cref="SetOnlineAsync"/>, when the disk could not return after all.</summary>
    public Task UndoOnlineAsync(PoolDisk disk, DiskRecord before) => ChangeAsync(jobScheduler.Reconsider, () =>
    {
        var successor = metadata.Disks.Any(other => other.Index == before.Successor) ? before.Successor : null;
        disk.Record =
            disk.Record with { AdminState = before.AdminState, Fault = before.Fault, IsLeaving = before.IsLeaving, Successor = successor };
        return Task.CompletedTask;
    });

    /// <summary>Stops waiting for the disks that are out of service. A rebuild that is under way, or paused, goes on.</summary>
    public async Task RebuildAsync()
    {
        await jobScheduler.AdjustAsync(jobState => jobState.Paused(JobKind.Rebuild, false));
        var awaited = metadata.Disks.Where(disk => !disk.InService && !disk.IsDispensable).ToList();
        if (awaited.Count > 0 || jobScheduler.Describe() is not [{ Kind: JobKind.Rebuild }, ..])
        {
            await context.RunState.OutwaitFullHostAsync(() => ChangeAsync(jobScheduler.WakeAndRetry, () =>
            {
                awaited.ForEach(disk => disk.Record = disk.Record with { AdminState = AdminState.GivenUp });
                return Task.CompletedTask;
            }));
        }
    }

    private static string Checked(string domain)
    {
        if (domain is not "")
        {
            Names.Check(domain, "failure domain");
        }

        return domain;
    }

    /// <summary>Returns the new disk as it would be in the pool.</summary>
    private async Task<PoolDisk> CheckReplacementAsync(PoolDisk old, IDisk disk, string? domain)
    {
        Refuse(!metadata.Disks.Contains(old), $"disk {old.Name} has been replaced already");
        var poolDisk = NewDisk(disk, domain ?? old.Record.Domain, [], old);
        var input = jobScheduler.Rebuilder.Survey(other => other == old || jobScheduler.Rebuilder.MustEmpty(other));
        input.Room[poolDisk] = poolDisk.Geometry.UsableSlabs;
        input.Successors[old] = poolDisk;
        input.PassOnDebt(old, poolDisk);
        var shortBytes = new RepairPlan(await input.WithRoomMadeAsync()).Stuck.Count(slab => slab.Disk == old)
            * metadata.Geometry.SlabBytes;
        Refuse(
            shortBytes > 0,
            $"{disk.Path} is {Sizes.Describe(shortBytes)} too small for what disk {old.Name} holds, and the other disks have no " +
            $"room for the rest. {DomainAdvice(poolDisk)}Use a larger disk, or shrink or delete a volume",
            MotleyError.NoSpace);
        return poolDisk;
    }

    private async Task CheckRemovalAsync(PoolDisk disk)
    {
        Refuse(!metadata.Disks.Contains(disk), $"disk {disk.Name} has left the pool already");
        if (!disk.Record.IsLeaving)
        {
            var input = jobScheduler.Rebuilder.Survey(other => other == disk || jobScheduler.Rebuilder.MustEmpty(other));
            CheckRemoval(await input.WithRoomMadeAsync(), disk);
        }
    }

    private string DomainAdvice(PoolDisk disk) =>
        metadata.Disks.Any(other => other.Domain == disk.Domain)
            ? $"It cannot join groups that are in failure domain '{disk.Record.Domain}' already, so another domain may help. "
            : "";

    private void RefuseIfNeeded(PoolDisk disk, bool force)
    {
        Refuse(!metadata.DisksInService.Any(other => other != disk), $"disk {disk.Name} is the only disk in service");
        var needy = metadata.VolumeNeeding([disk]);
        Refuse(
            needy is not null && disk.InService && !force,
            $"volume '{needy?.Name}' cannot do without disk {disk.Name}. To copy it to another disk: " +
            $"motley disk replace {metadata.Name} {disk.Name.ShortId} NEW. To fail it all the same, add --force");
    }

    /// <summary>Whether a disk's slabs fit elsewhere is judged with the streams' staging groups released.</summary>
    /// <param name="disk">The disk.</param>
    /// <param name="check">Refuses the command before the pool's disks are written to.</param>
    /// <param name="change">Must check again, because clients take room meanwhile.</param>
    private Task StartEmptyingAsync(PoolDisk disk, Func<Task> check, Func<Task> change)
    {
        return _fullDisks.GetRidOfAsync(disk, TryAsync, check);

        async Task TryAsync()
        {
            using var hold = await redirector.HoldAsync();
            await ChangeAsync(jobScheduler.Wake, change, prepare: async () =>
            {
                await check();
                await checkpointer.RunIfAnythingIsLoggedAsync();
            });
        }
    }

    private Task ChangeAsync(Action tellJobScheduler, Func<Task> change, Func<Task>? prepare = null) => commits.ChangeAsync(
        async () =>
        {
            await change();
            metadataWriter.OutdateHostRecord();
            await metadataWriter.CommitAsync();
            tellJobScheduler();
        },
        prepare);

    private PoolDisk NewDisk(IDisk disk, string domain, List<PoolDisk> joining, PoolDisk? leaving)
    {
        var others = metadata.Disks.Concat(joining).ToList();
        var geometry = Measure(metadata, disk, others, leaving);
        var record = new DiskRecord(others.Max(other => other.Index) + 1, settings.NewId(), geometry) { Domain = Checked(domain) };

        // An engine that is short of room only checks the disk, and has to find out whether that really takes writes.
        var own = context.RunState.IsReadOnly ? (settings with { ReadOnlyReason = null }).NewDiskContext() : context;
        return new PoolDisk(record, settings.Wrap([disk], own)[0], own);
    }

    /// <summary>The label comes first: one that no metadata lists is ignored, while a listed disk without one would be missing.</summary>
    private async Task JoinAsync(List<PoolDisk> disks)
    {
        commits.AssertRunning();
        await metadataWriter.AllocateRoomAsync(disks);
        await settings.ProbeAsync(disks);

        // A new disk's log starts empty, so the others' must too.
        await checkpointer.RunAsync();
        await Formatter.ClearEndsAsync(disks);
        await disks.Select(disk => metadata.LabelOf(disk).RestoreAsync(disk)).AllAsync();
        if (disks.Find(disk => !disk.InService) is { } broken)
        {
            await disks.Select(disk => disk.EraseAsync()).AllAsync();
            throw new MotleyException(
                MotleyError.Refused,
                $"{broken.Path} cannot be used, as {broken.Problem}. No disk was added, but the first and last MiB of each new one may " +
                "have been erased. Check that disk, or try again without it.");
        }

        foreach (var disk in disks)
        {
            disk.Record = disk.Record with { LogEpoch = metadata.Disks.Max(other => other.Record.LogEpoch) };
            metadataWriter.Add(disk);
            var room = Sizes.Describe(metadata.FreeSlabs(disk) * metadata.Geometry.SlabBytes);
            context.RunState.Logger.DiskJoined(disk.Name, room);
            if (Shortfall(metadata, disk) is { } shortfall)
            {
                context.RunState.Logger.DiskPartlyUsed(disk.Name, shortfall);
            }
        }
    }
}
