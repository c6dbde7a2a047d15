using Motley.Directories;
using Motley.Membership;
using Motley.Placement;
using Motley.Runtime;

namespace Motley.Moving;

/// <summary>Plans and carries out repairs until no more can be made, and then lets go of the disks that have been emptied.</summary>
internal sealed class Rebuilder(Store store, Courier courier, Regrouper? regrouper, Pace pace, MoveSettings settings)
{
    private readonly HashSet<Member> _beingEmptied = [];
    private HashSet<Group> _failed = [];
    private HashSet<Group> _uncompacted = [];
    private int _stuckSlabs;

    /// <summary>Why the last rebuild stopped short, or null.</summary>
    public string? Obstacle { get; private set; }

    /// <summary>It stopped short for a reason that may pass without the pool's noticing.</summary>
    public bool IsWorthRetrying { get; private set; }

    private PoolDirectory Directory => store.Directory;

    /// <summary>
    /// Whether a disk's slabs should go elsewhere now. A working disk keeps them while its replacement is out of service.
    /// </summary>
    public bool MustEmpty(Member disk) => disk.InService
        ? disk.Record.IsLeaving && Directory.SuccessorOf(disk) is not { InService: false }
        : disk.IsDispensable || GraceLeft(disk) <= TimeSpan.Zero;

    /// <summary>Null if the pool will not stop waiting for the disk by itself.</summary>
    public TimeSpan? GraceLeft(Member disk) => !settings.StartsByItself || disk.InService ? null
        : disk.IsBroken ? TimeSpan.Zero
        : settings.Grace - (store.Vitals.Clock.GetUtcNow() - disk.Record.AwaySince);

    /// <summary>Whether a disk holds nothing any more, and its record has yet to say so.</summary>
    public bool IsEmptied(Member disk) => MustEmpty(disk) && Directory.UsedSlabs(disk) == 0
        && (disk.Record.IsLeaving ? Directory.DisksForData.Any() : disk.Record.Fate == Fate.Kept);

    /// <summary>What it has to do, if anything. Emptying a sound disk that nothing replaces is no repair.</summary>
    public JobKind? Work()
    {
        var disks = Directory.Disks.Where(disk => IsEmptied(disk) || (MustEmpty(disk) && Directory.HasMembers(disk))).ToList();
        return disks.Exists(disk => !disk.IsBeingRemoved)
            || Directory.Groups.Values.Any(group => !group.StaleMembers.IsEmpty && !(group.StaleMembers - group.AbsentMembers).IsEmpty)
            ? JobKind.Rebuild
            : disks.Count > 0 ? JobKind.Remove : null;
    }

    /// <summary>A narrower group is for good, so that waits while a replacement is only missing.</summary>
    public Situation Survey(Func<Member, bool> mustEmpty)
    {
        var isAwaited = Directory.Disks.Where(disk => !mustEmpty(disk) && !disk.InService).ToHashSet();
        var situation = new Situation(Directory, Directory.Disks.Where(mustEmpty).ToHashSet().Contains)
        {
            MayNarrow = regrouper is not null && !Directory.Disks.Select(Directory.SuccessorOf).Any(isAwaited.Contains!),
        };

        // A new plan takes the place of the one that holds these.
        foreach (var slab in courier.TakenSlabs.Where(slab => situation.Room.ContainsKey(slab.Disk)))
        {
            situation.Room[slab.Disk]++;
        }

        foreach (var (old, successor) in situation.Successors)
        {
            situation.PassOnDebt(old, successor);
        }

        return situation;
    }

    /// <summary>Whether a rebuild that stopped short for lack of room could now go on.</summary>
    public bool HasFoundRoom() => Obstacle is not null && new RepairPlan(Survey(MustEmpty) with { Skipped = _failed }) is var plan
        && (plan.Errands.Count + plan.Narrowings.Count > 0 || (plan.Stuck.Count == 0 && _stuckSlabs > 0)
            || NewCompaction().PlanFor(plan, MustEmpty).Count > 0);

    public async Task RunAsync()
    {
        (Obstacle, IsWorthRetrying) = (null, false);
        var behind = Directory.DisksInService.Intersect(Directory.StaleDisks()).ToList();
        Announce();
        foreach (var volume in Directory.Volumes.Values.Where(volume => volume.StagedRuns.Any()).ToList())
        {
            await regrouper!.ClearAsync(volume);
        }

        (var failed, _uncompacted) = (_failed = [], []);
        var compaction = NewCompaction();
        RepairPlan? plan = null;
        for (var hasWork = true; hasWork && !pace.IsInterrupted;)
        {
            await courier.SettleAsync();
            plan = new RepairPlan(Survey(MustEmpty) with { Skipped = failed });
            if (await TryCompactAsync(compaction, plan))
            {
                continue;
            }

            hasWork = plan.Errands.Count + plan.Narrowings.Count > 0;
            failed.UnionWith(plan.Errands.Count > 0 ? await SweepAsync(plan.Errands) : await NarrowAsync(plan.Narrowings));
        }

        foreach (var disk in behind.Where(disk => disk.InService).Except(Directory.StaleDisks()))
        {
            store.Vitals.Logger.CaughtUp(disk.Name);
        }

        if (!pace.IsInterrupted)
        {
            Conclude(plan!, failed);
        }
    }

    /// <summary>Tells of the rebuilds that have left nothing on their disks.</summary>
    public void NoteEmptied()
    {
        var emptied = _beingEmptied.Where(disk => Directory.UsedSlabs(disk) == 0).ToList();
        _beingEmptied.ExceptWith(emptied);
        emptied.RemoveAll(disk => disk.IsBeingRemoved);
        if (emptied.Count > 0)
        {
            var names = NamesOf(emptied);
            store.Vitals.Logger.RebuildEnded(names);
        }
    }

    private static MemberNameList NamesOf(IEnumerable<Member> disks) => new(disks.Select(disk => disk.Name));

    private void Announce()
    {
        _beingEmptied.RemoveWhere(disk => !MustEmpty(disk));
        var added = Directory.Disks.Where(disk => MustEmpty(disk) && Directory.HasMembers(disk) && _beingEmptied.Add(disk)).ToList();
        if (added.Count > 0)
        {
            var names = NamesOf(added);
            if (added.TrueForAll(disk => disk.IsBeingRemoved))
            {
                store.Vitals.Logger.RemovalStarted(names);
            }
            else
            {
                store.Vitals.Logger.RebuildStarted(names);
            }
        }
    }

    /// <summary>Returns the groups whose errands failed.</summary>
    private async Task<IEnumerable<Group>> SweepAsync(List<Errand> errands)
    {
        await courier.DeliverAsync(errands);
        if (errands.Find(errand => errand.FullDisk is not null)?.FullDisk is { } full)
        {
            (Obstacle, IsWorthRetrying) = (Vitals.HostFull(full.Path).Message, true);
        }

        return errands.Where(errand => errand.HasFailed).Select(errand => errand.Group);
    }

    private Compaction NewCompaction() =>
        new(Directory, (group, berth) => regrouper?.EmptyAsync(group, berth) ?? Task.CompletedTask) { Failed = _uncompacted };

    private Task<bool> TryCompactAsync(Compaction compaction, RepairPlan plan)
    {
        var merges = compaction.PlanFor(plan, MustEmpty);
        pace.TotalBytes += merges.Sum(merge => merge.Source.UsedSlots.SetCount * Directory.Geometry.ExtentBytes);
        return compaction.TryRunAsync(merges.TakeWhile(_ => !pace.IsInterrupted));
    }

    /// <summary>Stops at the first group that it cannot empty, and returns that one.</summary>
    private async Task<IEnumerable<Group>> NarrowAsync(HashSet<Group> groups)
    {
        using var marks = new Emptying(groups);
        pace.Expect(groups);
        foreach (var group in groups.TakeWhile(_ => !pace.IsInterrupted))
        {
            await regrouper!.EmptyAsync(group, Berth.ForNarrowing(Directory, group));
            if (!group.IsDropped && !pace.IsInterrupted)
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
        Obstacle ??= Explain(plan, [.. failed.Where(group => !group.IsDropped)]);
        if (Obstacle is not null)
        {
            store.Vitals.Logger.RebuildStuck(Obstacle);
        }
    }

    private string? Explain(RepairPlan plan, List<Group> failed)
    {
        if (plan.Stuck.Count > 0)
        {
            var shortBytes = plan.Stuck.CountBy(slab => slab.Disk).Max(disk => disk.Value) * Directory.Geometry.SlabBytes;
            var stuck = plan.Stuck[0].Disk;
            return $"The other disks have no place for {Sizes.Describe(shortBytes)} of {NamesOf(plan.Stuck.Select(slab => slab.Disk))}. " +
                Directory.DomainHint + (stuck.IsBeingRemoved
                    ? "Add a disk, or trim, shrink or delete a volume. " +
                        $"To keep it: motley disk online {Directory.Name} {stuck.Name.ShortId}"
                    : $"To give them one: motley disk replace {Directory.Name} {stuck.Name.ShortId} NEW");
        }

        var past = Directory.Groups.Values.FirstOrDefault(group => !group.IsWritable && !group.MembersWhere(MustEmpty).IsEmpty);
        return past is not null ? $"Volume '{past.Volume.Name}' has lost more disks than it tolerates. Reconnect them, or delete it."
            : Retrier.ExplainStay(Directory, failed) is { } stay ? stay
            : failed.Count > 0
                ? $"Part of volume '{failed[0].Volume.Name}' could not be rebuilt. To check it: motley scrub {Directory.Name}"
            : null;
    }
}
