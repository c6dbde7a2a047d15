using Motley.Commits;
using Motley.Directories;
using Motley.Membership;
using Motley.Placement;
using Motley.Runtime;

namespace Motley.Moving;

/// <summary>Runs balances and conversions on the disks, from their start to their record in the directory.</summary>
internal sealed class Reshaper(Store store, JobQueue jobs, Courier courier, Regrouper? regrouper, Pace pace) : ICarrier
{
    private const int Batches = 32;
    private const int LeastBatch = 4;

    private readonly Dictionary<JobKind, string> _obstacles = [];
    private Member? _fullDisk;

    /// <summary>Why a conversion or the last balance stopped short, or null.</summary>
    public string? Obstacle => _obstacles.Values.FirstOrDefault();

    /// <summary>It stopped short for a reason that may pass without the pool's noticing.</summary>
    public bool IsWorthRetrying => _fullDisk is not null;

    public bool IsInterrupted => pace.IsInterrupted || IsWorthRetrying;

    /// <summary>Gives a pool that has outgrown its slabs larger ones. It returns what is in the way of that, if anything.</summary>
    public Func<Pace, Task<string?>>? ResizeSlabsAsync { get; set; }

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
        _fullDisk = null;
    }

    public async Task RunAsync(JobKind kind)
    {
        var reshaping = new Reshaping(Directory, kind, this);
        if (kind == JobKind.Balance && !AwaitsRepair)
        {
            await TakeInSpaceAsync();
        }

        await pace.RepeatAfterErrorsAsync(async () =>
        {
            reshaping = new Reshaping(Directory, kind, this);
            while (!IsInterrupted && !AwaitsRepair && await reshaping.TryAdvanceAsync())
            {
                // Planning is the whole of a round that only moves unwritten space, and clients must have their turn.
                await Task.Yield();
            }

            // Only a new plan can tell whether it has passed over anything.
            return false;
        });

        if (_fullDisk is not null)
        {
            _obstacles[kind] = Vitals.HostFull(_fullDisk.Path).Message;
        }
        else if (AwaitsRepair && !pace.IsInterrupted)
        {
            _obstacles[kind] = $"It waits until every volume has all its redundancy again. To see to that: motley rebuild {Directory.Name}";
        }
        else if (!pace.IsInterrupted)
        {
            await jobs.RunAsync(() => ConcludeAsync(kind, reshaping.Left));
        }
    }

    public void Expect(IEnumerable<Group> groups) => pace.Expect(groups);

    public Task<int> EmptyAsync(Group group, Berth berth) => regrouper?.EmptyAsync(group, berth) ?? Task.FromResult(0);

    /// <summary>An errand holds its new slab and its old one, so only a few are begun at a time. Space is gained as they end.</summary>
    public async Task DeliverAsync(List<Errand> errands)
    {
        var laterBytes = courier.BytesOf(errands);
        foreach (var batch in errands.Chunk(Math.Max(LeastBatch, errands.Count / Batches)).TakeWhile(_ => !IsInterrupted))
        {
            pace.TotalBytes = pace.DoneBytes + (laterBytes -= courier.BytesOf(batch));

            // A volume may have been deleted since the plan was made, or have taken the room.
            var room = Directory.Disks.ToDictionary(disk => disk, Directory.SlabsAboveReserve);
            await courier.DeliverAsync([.. batch
                .Where(errand => errand.IsStillWanted && errand.Destinations.Values.All(disk => room[disk]-- > 0))
                .OrderBy(errand => errand.Group.Id)]);
            _fullDisk = Array.Find(batch, errand => errand.FullDisk is not null)?.FullDisk;
        }
    }

    private async Task TakeInSpaceAsync()
    {
        if (ResizeSlabsAsync is not null && await ResizeSlabsAsync(pace) is { } obstacle)
        {
            _obstacles[JobKind.Balance] = obstacle;
            store.Vitals.Logger.JobStuck(obstacle);
        }

        // A copy that is only interrupted still needs the space beyond the slabs.
        if (!pace.IsInterrupted)
        {
            await jobs.RunAsync(() => DiskGrowth.TakeInAsync(store));
        }
    }

    /// <summary>Runs as a job. A balance is over even if it fell short. A conversion goes on when there is room.</summary>
    private Task ConcludeAsync(JobKind kind, List<Group> left)
    {
        if (pace.IsInterrupted)
        {
            return Task.CompletedTask;
        }

        if (left is [var first, ..])
        {
            var size = Sizes.Describe(
                left.Where(group => group.Volume == first.Volume).Sum(group => group.UsedSlots.SetCount * Directory.Geometry.ExtentBytes));
            _obstacles[kind] = Retrier.ExplainStay(Directory, left) ??
                $"{size} of volume '{first.Volume.Name}' found no place for {first.Volume.Scheme} groups. {Directory.DomainHint}" +
                "Its data is safe where it is. Add a disk, trim, shrink or delete a volume, or convert it to another scheme.";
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
