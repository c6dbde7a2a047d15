using Motley.Commits;
using Motley.Directories;
using Motley.Membership;
using Motley.Placement;
using Motley.Runtime;

namespace Motley.Moving;

/// <summary>
/// Balances the pool, and converts volumes. Both plan, do what they can, and plan again, until nothing is left that would help.
/// A conversion makes only its own volumes' groups anew, and touches others only when it is short of room.
/// </summary>
internal sealed class Reshaper(Store store, JobQueue jobs, Courier courier, Regrouper? regrouper, Pace pace)
{
    /// <summary>The next group to empty is the one on the fullest disks among so many.</summary>
    private const int Lookahead = 64;

    private readonly Dictionary<JobKind, string> _obstacles = [];
    private readonly HashSet<Group> _failed = [];

    /// <summary>Why a conversion or the last balance stopped short, or null.</summary>
    public string? Obstacle => _obstacles.Values.FirstOrDefault();

    /// <summary>It stopped short for a reason that may pass without the pool's noticing.</summary>
    public bool IsWorthRetrying { get; private set; }

    private PoolDirectory Directory => store.Directory;

    /// <summary>Space that these jobs took might be what a repair needs.</summary>
    private bool AwaitsRepair => Directory.Groups.Values.Any(group => !group.LaggingMembers.IsEmpty);

    /// <summary>The jobs that the directory asks for, in the order in which they are done.</summary>
    public static IEnumerable<JobKind> Pending(PoolDirectory directory) =>
    [
        .. directory.Volumes.Values.Any(volume => volume.IsConverting) ? [JobKind.Convert] : Array.Empty<JobKind>(),
        .. directory.Chores.IsBalancing ? [JobKind.Balance] : Array.Empty<JobKind>(),
    ];

    public void ForgetObstacles()
    {
        _obstacles.Clear();
        IsWorthRetrying = false;
    }

    public async Task RunAsync(JobKind kind)
    {
        _failed.Clear();
        await (kind == JobKind.Balance && !AwaitsRepair ? jobs.RunAsync(() => DiskGrowth.TakeInAsync(store)) : Task.CompletedTask);
        while (!pace.IsInterrupted && !AwaitsRepair && !IsWorthRetrying && await TryAdvanceAsync(kind))
        {
            // Planning is the whole of a round that only moves unwritten space, and clients must have their turn.
            await Task.Yield();
        }

        if (AwaitsRepair && !pace.IsInterrupted)
        {
            _obstacles[kind] = $"It waits until every volume has all its redundancy again. To see to that: motley rebuild {Directory.Name}";
        }
        else if (!pace.IsInterrupted && !IsWorthRetrying)
        {
            await jobs.RunAsync(() => ConcludeAsync(kind));
        }
    }

    /// <summary>Slabs move last, since those of a group that is then made anew would have moved for nothing.</summary>
    private async Task<bool> TryAdvanceAsync(JobKind kind)
    {
        var plan = new BalancePlan(Directory);
        if (plan.Misfits.FindAll(group => kind == JobKind.Balance || group.Volume.IsConverting) is [_, ..] misfits)
        {
            return await TryMakeAnewAsync(kind, misfits, mustGain: false)
                || await TryMakeAnewAsync(kind, new BalancePlan(Directory).NarrowGroups(tolerance: 0), mustGain: true);
        }

        return kind == JobKind.Balance && plan.NarrowGroups(BalancePlan.WideningTolerance) is [_, ..] narrow
            ? await TryMakeAnewAsync(kind, narrow, mustGain: true)
            : (kind == JobKind.Balance || Directory.DisksForData.Any(disk => Directory.SlabsAboveReserve(disk) < 0))
                && await TryLevelAsync(kind, forRoom: false);
    }

    /// <summary>If the groups have no room to go to, it is gathered from the other disks, and as a last resort borrowed from all.</summary>
    private async Task<bool> TryMakeAnewAsync(JobKind kind, List<Group> groups, bool mustGain) =>
        await TryRegroupAsync(groups, mustGain, borrowsFromAll: false)
        || await TryLevelAsync(kind, forRoom: true)
        || await TryRegroupAsync(groups, mustGain, borrowsFromAll: true);

    /// <summary>
    /// A disk may borrow a slab from its reserve for as long as it is to get one back. Only an empty group gives any back, so one that
    /// was begun goes first, and none is begun after one that got stuck.
    /// </summary>
    private async Task<bool> TryRegroupAsync(List<Group> groups, bool mustGain, bool borrowsFromAll)
    {
        using var marks = new Emptying(groups, pace);
        var owed = groups.SelectMany(group => group.Slabs).CountBy(slab => slab.Disk).ToDictionary();
        var left = groups.OrderBy(group => (Fill: (double)group.UsedSlots.SetCount / group.Shape.Extents, group.Volume.Id)).Reverse()
            .ToList();
        var (hasMoved, isStuck) = (false, false);
        while (regrouper is not null && left.Count > 0 && !pace.IsInterrupted && !isStuck)
        {
            var group = left.TakeLast(Lookahead).Reverse().MinBy(group => group.Slabs.Min(slab => Math.Min(0, Room(slab.Disk))))!;
            var least = mustGain ? BalancePlan.EfficiencyOf(group.Shape) : 0;
            var moved = await regrouper.EmptyAsync(group, new Berth(
                group.Volume.Scheme.From(layout => BalancePlan.EfficiencyOf(Directory.ShapeOf(layout)) > least),
                other => other.Volume.Scheme.Has(other.Layout) && !other.IsCrowded && BalancePlan.EfficiencyOf(other.Shape) > least,
                disk => Room(disk) + (borrowsFromAll ? disk.Geometry.ReservedSlabs : Math.Min(1, owed.GetValueOrDefault(disk)))));
            (hasMoved, isStuck) = (hasMoved || moved > 0, moved > 0 && !group.IsDropped);
            left.RemoveAt(left.LastIndexOf(group));
            group.Slabs.ToList().ForEach(slab => owed[slab.Disk]--);
        }

        return hasMoved;

        int Room(Member disk) => Directory.SlabsAboveReserve(disk);
    }

    private async Task<bool> TryLevelAsync(JobKind kind, bool forRoom)
    {
        var plan = new BalancePlan(Directory);
        var errands = pace.IsInterrupted ? [] : new Leveller(Directory, [.. plan.Movable.Except(_failed)], plan.Surplus(forRoom)).Errands;
        pace.TotalBytes = pace.DoneBytes;
        await (errands.Count > 0 ? courier.DeliverAsync(errands) : Task.CompletedTask);
        _failed.UnionWith(errands.Where(errand => errand.HasFailed).Select(errand => errand.Group));
        if (errands.Find(errand => errand.FullDisk is not null)?.FullDisk is { } full)
        {
            (_obstacles[kind], IsWorthRetrying) = (Vitals.HostFull(full.Path).Message, true);
        }

        return errands.Count > 0;
    }

    /// <summary>Runs as a job. A balance is over even if it fell short. A conversion goes on when there is room.</summary>
    private Task ConcludeAsync(JobKind kind)
    {
        if (pace.IsInterrupted)
        {
            return Task.CompletedTask;
        }

        var left = Directory.Groups.Values.Where(group => kind == JobKind.Convert
            ? group.Volume.IsConverting && !group.Volume.Scheme.Has(group.Layout)
            : group.IsCrowded || !group.Volume.Scheme.Has(group.Layout)).ToList();
        if (left is [var first, ..])
        {
            var size = Sizes.Describe(
                left.Where(group => group.Volume == first.Volume).Sum(group => group.UsedSlots.SetCount * Directory.Geometry.ExtentBytes));
            _obstacles[kind] =
                $"{size} of volume '{first.Volume.Name}' found no place for {first.Volume.Scheme} groups in different failure " +
                "domains. Its data is safe where it is. Add a disk, shrink or delete a volume, or convert it to another scheme.";
            store.Vitals.Logger.JobStuck(_obstacles[kind]);
        }

        foreach (var volume in Directory.Volumes.Values.Where(volume => kind == JobKind.Convert && volume.IsConverting)
            .Except(left.Select(group => group.Volume)))
        {
            Directory.Apply(new Change.SetScheme(volume.Id, volume.Scheme, IsConverting: false));
            store.Vitals.Logger.Converted(volume.Name, volume.Scheme);
        }

        if (kind == JobKind.Balance)
        {
            Directory.Chores = Directory.Chores with { IsBalancing = false };
            store.Vitals.Logger.BalanceEnded();
        }

        return store.DirectoryWriter.CommitAsync();
    }
}
