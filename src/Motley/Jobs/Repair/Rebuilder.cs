using Motley.Jobs.Copying;
using Motley.Membership;
using Motley.Metadata;
using Motley.Placement;
using Motley.Primitives;
using Motley.Volumes.Migration;

namespace Motley.Jobs.Repair;

/// <summary>Plans and carries out repairs until no more can be made, and then lets go of the disks that have been emptied.</summary>
internal sealed class Rebuilder(PoolMetadata metadata, PoolRunState runState, SlabCopier copier, StagingExtents staging,
    ExtentMigrator? migrator, JobThrottle throttle, MoveSettings settings)
{
    private readonly HashSet<PoolDisk> _beingEmptied = [];
    private HashSet<Group> _failed = [];
    private HashSet<Group> _uncompacted = [];
    private int _stuckSlabs;

    /// <summary>Why the last rebuild stopped short, or null.</summary>
    public string? StopReason { get; private set; }

    /// <summary>It stopped short for a reason that may pass without the pool's noticing.</summary>
    public bool IsWorthRetrying { get; private set; }

    /// <summary>
    /// Whether a disk's slabs should go elsewhere now. A working disk keeps them while its replacement is out of service.
    /// </summary>
    public bool MustEmpty(PoolDisk disk) => disk.InService
        ? disk.Record.IsLeaving && metadata.SuccessorOf(disk) is not { InService: false }
        : disk.IsDispensable || GraceLeft(disk) <= TimeSpan.Zero;

    /// <summary>Null if the pool will not stop waiting for the disk by itself.</summary>
    public TimeSpan? GraceLeft(PoolDisk disk) => !settings.StartsByItself || disk.InService ? null
        : disk.IsBroken ? TimeSpan.Zero
        : settings.Grace - (runState.Clock.GetUtcNow() - disk.Record.AwaySince);

    /// <summary>Whether a disk holds nothing any more, and its record has yet to say so.</summary>
    public bool IsEmptied(PoolDisk disk) => MustEmpty(disk) && metadata.UsedSlabs(disk) == 0 && disk.JournalSlots == 0
        && (disk.Record.IsLeaving ? metadata.DisksForData.Any() : disk.Record.AdminState == AdminState.Expected);

    /// <summary>What it has to do, if anything. Emptying a sound disk that nothing replaces is no repair.</summary>
    public JobKind? Work()
    {
        var disks = metadata.Disks
            .Where(disk => IsEmptied(disk) || (MustEmpty(disk) && (metadata.HoldsGroupMembers(disk) || disk.JournalSlots != 0))).ToList();
        return disks.Exists(disk => !disk.IsBeingRemoved)
            || metadata.Groups.Values.Any(group => !group.StaleMembers.IsEmpty && !(group.StaleMembers - group.AbsentMembers).IsEmpty)
            ? JobKind.Rebuild
            : disks.Count > 0 ? JobKind.Remove : null;
    }

    /// <summary>A narrower group is for good, so that waits while a replacement is only missing.</summary>
    public RepairInput Survey(Func<PoolDisk, bool> mustEmpty)
    {
        var isAwaited = metadata.Disks.Where(disk => !mustEmpty(disk) && !disk.InService).ToHashSet();
        var input = new RepairInput(metadata, metadata.Disks.Where(mustEmpty).ToHashSet().Contains)
        {
            MayNarrow = migrator is not null && !metadata.Disks.Select(metadata.SuccessorOf).Any(isAwaited.Contains!),
        };

        // A new plan takes the place of the one that holds these.
        foreach (var slab in copier.TakenSlabs.Where(slab => input.Room.ContainsKey(slab.Disk)))
        {
            input.Room[slab.Disk]++;
        }

        foreach (var (old, successor) in input.Successors)
        {
            input.PassOnDebt(old, successor);
        }

        return input;
    }

    /// <summary>Whether a rebuild that stopped short for lack of room could now go on.</summary>
    public bool HasFoundRoom() => StopReason is not null && new RepairPlan(Survey(MustEmpty) with { Skipped = _failed }) is var plan
        && (plan.Tasks.Count + plan.Narrowings.Count > 0 || (plan.Stuck.Count == 0 && _stuckSlabs > 0)
            || plan.MergesOf(NewCompaction(), MustEmpty).Count > 0);

    public async Task RunAsync()
    {
        (StopReason, IsWorthRetrying) = (null, false);
        var behind = metadata.DisksInService.Intersect(metadata.StaleDisks()).ToList();
        Announce();
        foreach (var volume in metadata.Volumes.Values.Where(volume => volume.StagingRuns.Any()).ToList())
        {
            await staging.ClearAsync(volume);
        }

        (var failed, _uncompacted) = (_failed = [], []);
        var compaction = NewCompaction();
        RepairPlan? plan = null;
        for (var hasWork = true; hasWork && !throttle.IsInterrupted;)
        {
            await copier.SettleAsync();
            plan = new RepairPlan(Survey(MustEmpty) with { Skipped = failed });
            if (await TryCompactAsync(compaction, plan))
            {
                continue;
            }

            hasWork = plan.Tasks.Count + plan.Narrowings.Count > 0;
            failed.UnionWith(plan.Tasks.Count > 0 ? await RunTasksAsync(plan.Tasks) : await NarrowAsync(plan.Narrowings));
        }

        foreach (var disk in behind.Where(disk => disk.InService).Except(metadata.StaleDisks()))
        {
            runState.Logger.CaughtUp(disk.Name);
        }

        if (!throttle.IsInterrupted)
        {
            Conclude(plan!, failed);
        }
    }

    /// <summary>Tells of the rebuilds that have left nothing on their disks.</summary>
    public void NoteEmptied()
    {
        var emptied = _beingEmptied.Where(disk => metadata.UsedSlabs(disk) == 0).ToList();
        _beingEmptied.ExceptWith(emptied);
        emptied.RemoveAll(disk => disk.IsBeingRemoved);
        if (emptied.Count > 0)
        {
            var names = NamesOf(emptied);
            runState.Logger.RebuildEnded(names);
        }
    }

    private static DiskNameList NamesOf(IEnumerable<PoolDisk> disks) => new(disks.Select(disk => disk.Name));

    private void Announce()
    {
        _beingEmptied.RemoveWhere(disk => !MustEmpty(disk));
        var added = metadata.Disks.Where(disk => MustEmpty(disk) && metadata.HoldsGroupMembers(disk) && _beingEmptied.Add(disk)).ToList();
        if (added.Count > 0)
        {
            var names = NamesOf(added);
            if (added.TrueForAll(disk => disk.IsBeingRemoved))
            {
                runState.Logger.RemovalStarted(names);
            }
            else
            {
                runState.Logger.RebuildStarted(names);
            }
        }
    }

    /// <summary>Returns the groups whose tasks failed.</summary>
    private async Task<IEnumerable<Group>> RunTasksAsync(List<GroupTask> tasks)
    {
        await copier.RunTasksAsync(tasks);
        if (tasks.Find(task => task.FullDisk is not null)?.FullDisk is { } full)
        {
            (StopReason, IsWorthRetrying) = (PoolRunState.HostFull(full.Path).Message, true);
        }

        return tasks.Where(task => task.HasFailed).Select(task => task.Group);
    }

    private Compaction NewCompaction() =>
        new(metadata, (group, constraint) => migrator?.EmptyAsync(group, constraint, throttle)
            ?? Task.CompletedTask)
        { Failed = _uncompacted };

    private Task<bool> TryCompactAsync(Compaction compaction, RepairPlan plan)
    {
        var merges = plan.MergesOf(compaction, MustEmpty);
        throttle.TotalBytes += merges.Sum(merge => merge.Source.UsedSlots.SetCount * metadata.Geometry.ExtentBytes);
        return compaction.TryRunAsync(merges.TakeWhile(_ => !throttle.IsInterrupted));
    }

    /// <summary>Stops at the first group that it cannot empty, and returns that one.</summary>
    private async Task<IEnumerable<Group>> NarrowAsync(HashSet<Group> groups)
    {
        using var marks = new EmptyingMark(groups);
        throttle.Expect(groups);
        foreach (var group in groups.TakeWhile(_ => !throttle.IsInterrupted))
        {
            await migrator!.EmptyAsync(group, PlacementConstraint.ForNarrowing(metadata, group), throttle);
            if (!group.IsDropped && !throttle.IsInterrupted)
            {
                return [group];
            }
        }

        return [];
    }

    private void Conclude(RepairPlan plan, HashSet<Group> failed)
    {
        NoteEmptied();
        _stuckSlabs = plan.Stuck.Count;
        StopReason ??= Explain(plan, [.. failed.Where(group => !group.IsDropped)]);
        if (StopReason is not null)
        {
            runState.Logger.RebuildStuck(StopReason);
        }
    }

    private string? Explain(RepairPlan plan, List<Group> failed)
    {
        if (plan.Stuck.Count > 0)
        {
            var shortBytes = plan.Stuck.CountBy(slab => slab.Disk).Max(disk => disk.Value) * metadata.Geometry.SlabBytes;
            var stuck = plan.Stuck[0].Disk;
            return $"The other disks have no place for {Sizes.Describe(shortBytes)} of {NamesOf(plan.Stuck.Select(slab => slab.Disk))}. " +
                metadata.DomainHint + (stuck.IsBeingRemoved
                    ? "Add a disk, or trim, shrink or delete a volume. " +
                        $"To keep it: motley disk online {metadata.Name} {stuck.Name.ShortId}"
                    : $"To give them one: motley disk replace {metadata.Name} {stuck.Name.ShortId} NEW");
        }

        var past = metadata.Groups.Values.FirstOrDefault(group => !group.IsWritable && !group.MembersWhere(MustEmpty).IsEmpty);
        return past is not null ? $"Volume '{past.Volume.Name}' has lost more disks than it tolerates. Reconnect them, or delete it."
            : UnreadableBlockRetrier.ExplainStay(metadata, failed) is { } stay ? stay
            : failed.Count > 0
                ? $"Part of volume '{failed[0].Volume.Name}' could not be rebuilt. To check it: motley scrub {metadata.Name}"
            : null;
    }
}
