using Motley.Commits;
using Motley.Directories;
using Motley.Disks;
using Motley.Membership;
using Motley.Moving;
using Motley.Runtime;
using Motley.Volumes;
using static Motley.Pools.DiskRules;

namespace Motley.Pools;

/// <summary>
/// Changes which disks an open pool has, and what it expects of them. Each change is durable when it returns; the mover does the rest.
/// The caller has made sure that nobody needs what is on a new disk.
/// </summary>
internal sealed class DiskAdmin(Store store, JobQueue jobs, VolumeParts parts, Mover mover, EngineSettings settings)
{
    private readonly FullDisks _fullDisks = new(store);

    private PoolDirectory Directory => store.Directory;

    /// <summary>Adds disks' space to the pool. A balance, or a job that was short of room, moves data to them.</summary>
    public Task AddAsync(IReadOnlyList<IDisk> disks, string domain = "")
    {
        return ChangeAsync(mover.Reconsider, () => JoinAsync(EnlistAll()), prepare: () =>
        {
            EnlistAll();
            return parts.Checkpointer.RunIfAnythingIsLoggedAsync();
        });

        List<Member> EnlistAll()
        {
            List<Member> members = [];
            disks.ToList().ForEach(disk => members.Add(Enlist(disk, domain, members, leaving: null)));
            return members;
        }
    }

    /// <summary>Adds a disk to take over from another, which may still be in service. What does not fit on it goes elsewhere.</summary>
    /// <param name="old">The disk that leaves.</param>
    /// <param name="disk">The new one.</param>
    /// <param name="domain">Its failure domain. Null is the old disk's.</param>
    public Task ReplaceAsync(Member old, IDisk disk, string? domain = null) => StartEmptyingAsync(
        old,
        check: async () => await store.DirectoryWriter.AllocateRoomAsync([await CheckReplacementAsync(old, disk, domain)]),
        change: async () =>
        {
            var member = await CheckReplacementAsync(old, disk, domain);
            await JoinAsync([member]);
            old.Record = old.Record with { IsLeaving = true, Successor = member.Index };
            Directory.Chores = Directory.Chores.Paused(JobKind.Rebuild, false);
        });

    /// <summary>Starts to empty a disk, which then leaves the pool, if every volume would fit on the others under its scheme.</summary>
    public Task RemoveAsync(Member disk) => StartEmptyingAsync(disk, check: () => CheckRemovalAsync(disk), change: async () =>
    {
        await CheckRemovalAsync(disk);
        disk.Record = disk.Record with { IsLeaving = true };
        Directory.Chores = Directory.Chores.Paused(JobKind.Remove, false);
    });

    /// <summary>Says which disks may fail together. Empty is a domain of the disk's own.</summary>
    public Task SetDomainAsync(Member disk, string domain) => ChangeAsync(mover.Reconsider, () =>
    {
        disk.Record = disk.Record with { Domain = Checked(domain) };
        return Task.CompletedTask;
    });

    /// <summary>Says how many small random requests a disk can serve in a second. Null goes back to what it was found to do.</summary>
    public Task SetIopsAsync(Member disk, int? iops) => ChangeAsync(() => { }, () =>
    {
        Refuse(iops < 1, "a disk serves at least one request a second", MotleyError.InvalidArgument);
        disk.Record = disk.Record with { GivenIops = iops ?? 0 };
        return Task.CompletedTask;
    });

    /// <summary>Takes a disk out of service for good.</summary>
    /// <param name="disk">The disk.</param>
    /// <param name="reason">What status is to say of it.</param>
    /// <param name="force">Even if some volume cannot do without it.</param>
    public Task FailAsync(Member disk, string reason, bool force)
    {
        // The job ahead of this one may be waiting for the disk.
        RefuseIfNeeded(disk, force);
        disk.StopWaitingIfStalled();
        return _fullDisks.GetRidOfAsync(disk, () => ChangeAsync(mover.Reconsider, Bar, StoreAsync), () => Task.CompletedTask, force);

        async Task StoreAsync()
        {
            await parts.Reclaimer.DrainAndReclaimAsync();
            await parts.Checkpointer.RunIfAnythingIsLoggedAsync();
        }

        Task Bar()
        {
            RefuseIfNeeded(disk, force);
            disk.TakeOut(reason);
            disk.Record = disk.Record with { Fate = Fate.Barred, Fault = reason };
            return Task.CompletedTask;
        }
    }

    /// <summary>Takes back what was decided about a disk. If it is out of service, it can return with the next opening.</summary>
    public Task PardonAsync(Member disk) => ChangeAsync(mover.Reconsider, () =>
    {
        var fate = disk.Record.Fate == Fate.Barred ? Fate.Kept : disk.Record.Fate;
        disk.Record = disk.Record with { Fate = fate, IsLeaving = false, Successor = null };
        return Task.CompletedTask;
    });

    /// <summary>Takes a pardon back, when the disk could not return after all.</summary>
    public Task RevokePardonAsync(Member disk, DiskRecord before) => ChangeAsync(mover.Reconsider, () =>
    {
        var successor = Directory.Disks.Any(other => other.Index == before.Successor) ? before.Successor : null;
        disk.Record = disk.Record with { Fate = before.Fate, Fault = before.Fault, IsLeaving = before.IsLeaving, Successor = successor };
        return Task.CompletedTask;
    });

    /// <summary>Stops waiting for the disks that are out of service. A rebuild that is under way, or paused, goes on.</summary>
    public async Task RebuildAsync()
    {
        await mover.AdjustAsync(chores => chores.Paused(JobKind.Rebuild, false));
        var awaited = Directory.Disks.Where(disk => !disk.InService && !disk.IsDispensable).ToList();
        if (awaited.Count > 0 || mover.Describe() is not [{ Kind: JobKind.Rebuild }, ..])
        {
            await store.Vitals.OutwaitFullHostAsync(() => ChangeAsync(mover.WakeAndRetry, () =>
            {
                awaited.ForEach(disk => disk.Record = disk.Record with { Fate = Fate.GivenUp });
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

    /// <summary>Returns the new disk as the member that it would be.</summary>
    private async Task<Member> CheckReplacementAsync(Member old, IDisk disk, string? domain)
    {
        Refuse(!Directory.Disks.Contains(old), $"disk {old.Name} has been replaced already");
        var member = Enlist(disk, domain ?? old.Record.Domain, [], old);
        var situation = mover.Rebuilder.Survey(other => other == old || mover.Rebuilder.MustEmpty(other));
        situation.Room[member] = member.Geometry.UsableSlabs;
        situation.Successors[old] = member;
        situation.PassOnDebt(old, member);
        var shortBytes = new RepairPlan(await situation.WithRoomMadeAsync()).Stuck.Count(slab => slab.Disk == old)
            * Directory.Geometry.SlabBytes;
        Refuse(
            shortBytes > 0,
            $"{disk.Path} is {Sizes.Describe(shortBytes)} too small for what disk {old.Name} holds, and the other disks have no " +
            $"room for the rest. {DomainAdvice(member)}Use a larger disk, or shrink or delete a volume",
            MotleyError.NoSpace);
        return member;
    }

    private async Task CheckRemovalAsync(Member disk)
    {
        Refuse(!Directory.Disks.Contains(disk), $"disk {disk.Name} has left the pool already");
        if (!disk.Record.IsLeaving)
        {
            var situation = mover.Rebuilder.Survey(other => other == disk || mover.Rebuilder.MustEmpty(other));
            CheckRemoval(await situation.WithRoomMadeAsync(), disk);
        }
    }

    private string DomainAdvice(Member disk) =>
        Directory.Disks.Any(other => other.Domain == disk.Domain)
            ? $"It cannot join groups that are in failure domain '{disk.Record.Domain}' already, so another domain may help. "
            : "";

    private void RefuseIfNeeded(Member disk, bool force)
    {
        Refuse(!Directory.DisksInService.Any(other => other != disk), $"disk {disk.Name} is the only disk in service");
        var needy = Directory.Groups.Values.FirstOrDefault(group =>
            group.MemberOn(disk) is { } member && (group.LaggingMembers | MemberSet.Of(member)).Count > group.Layout.Tolerance);
        Refuse(
            needy is not null && disk.InService && !force,
            $"volume '{needy?.Volume.Name}' cannot do without disk {disk.Name}. To copy it to another disk: " +
            $"motley disk replace {Directory.Name} {disk.Name.ShortId} NEW. To fail it all the same, add --force");
    }

    /// <summary>Whether a disk's slabs fit elsewhere is judged with the streams' loans repaid.</summary>
    /// <param name="disk">The disk.</param>
    /// <param name="check">Refuses the command before the pool's disks are written to.</param>
    /// <param name="change">Must check again, because clients take room meanwhile.</param>
    private Task StartEmptyingAsync(Member disk, Func<Task> check, Func<Task> change)
    {
        return _fullDisks.GetRidOfAsync(disk, TryAsync, check);

        async Task TryAsync()
        {
            using var hold = await parts.Bypasses.HoldAsync();
            await ChangeAsync(mover.Wake, change, prepare: async () =>
            {
                await check();
                await parts.Checkpointer.RunIfAnythingIsLoggedAsync();
            });
        }
    }

    private Task ChangeAsync(Action tellMover, Func<Task> change, Func<Task>? prepare = null) => jobs.ChangeAsync(
        async () =>
        {
            await change();
            store.DirectoryWriter.OutdateNote();
            await store.DirectoryWriter.CommitAsync();
            tellMover();
        },
        prepare);

    private Member Enlist(IDisk disk, string domain, List<Member> enlisted, Member? leaving)
    {
        var others = Directory.Disks.Concat(enlisted).ToList();
        var geometry = Measure(Directory, disk, others, leaving);
        var record = new DiskRecord(others.Max(other => other.Index) + 1, settings.NewId(), geometry) { Domain = Checked(domain) };

        // An engine that is short of room only checks the disk, and has to find out whether that really takes writes.
        var vitals = store.Vitals.IsReadOnly ? (settings with { ReadOnlyReason = null }).NewVitals() : store.Vitals;
        return new Member(record, settings.Watch([disk], vitals)[0], vitals);
    }

    /// <summary>The label comes first: one that no directory lists is ignored, while a listed disk without one would be missing.</summary>
    private async Task JoinAsync(List<Member> members)
    {
        await store.DirectoryWriter.AllocateRoomAsync(members);
        await settings.ProbeAsync(members);

        // A new disk's log starts empty, so the others' must too.
        await parts.Checkpointer.RunAsync();
        await Formatter.ClearEndsAsync(members);
        await members.Select(member => Directory.LabelOf(member).RestoreAsync(member)).AllAsync();
        if (members.Find(member => !member.InService) is { } broken)
        {
            await members.Select(member => member.EraseAsync()).AllAsync();
            throw new MotleyException(
                MotleyError.Refused,
                $"{broken.Path} cannot be used, as {broken.Problem}. No disk was added, but the first and last MiB of each new one may " +
                "have been erased. Check that disk, or try again without it.");
        }

        foreach (var member in members)
        {
            member.Record = member.Record with { LogEpoch = Directory.Disks.Max(other => other.Record.LogEpoch) };
            store.DirectoryWriter.Add(member);
            var room = Sizes.Describe(Directory.FreeSlabs(member) * Directory.Geometry.SlabBytes);
            store.Vitals.Logger.DiskJoined(member.Name, room);
            if (Shortfall(Directory, member) is { } shortfall)
            {
                store.Vitals.Logger.DiskPartlyUsed(member.Name, shortfall);
            }
        }
    }
}
