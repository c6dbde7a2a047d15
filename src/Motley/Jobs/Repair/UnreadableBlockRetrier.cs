using Motley.Commit;
using Motley.Format;
using Motley.Jobs.Copying;
using Motley.Layouts;
using Motley.Membership;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;

namespace Motley.Jobs.Repair;

/// <summary>
/// Tries the blocks that are listed as unreadable again, beside whatever job is under way, until they come back or are given up.
/// <code>
///                 old disk     second      third      new disk
///   other rows    A            B           parity     A            rebuilt
///   one row       A            B: error    parity     a gap        A and B are listed
/// </code>
/// A rebuild changes nothing in such a row, not even its checksums, so to every reader the gap is just a damaged cell. If B can be read
/// one day, A is decoded and the gap is repaired. If the old disk returns, A is read from the former slab there, and B is decoded. The
/// price is that the row's other blocks have no redundancy meanwhile. Giving up marks A and B as lost, which protects those again.
/// </summary>
internal sealed class UnreadableBlockRetrier
{
    private const int BlocksAtOnce = 4096;

    private static readonly TimeSpan FirstWait = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan LongestWait = TimeSpan.FromMinutes(30);

    private readonly AsyncSemaphore _turns = new(1);
    private readonly Store _store;
    private readonly CommitQueue _commits;
    private readonly Committer _committer;
    private readonly RowRepairer _repairer;
    private readonly ExecutorTimer _timer;
    private readonly bool _startsByItself;
    private TimeSpan _wait = FirstWait;
    private bool _isDueSoon;
    private bool _isRunning;

    public UnreadableBlockRetrier(Store store, CommitQueue commits, Committer committer, RowRepairer repairer, bool startsByItself)
    {
        (_store, _commits, _committer, _repairer, _startsByItself) = (store, commits, committer, repairer, startsByItself);
        _timer = new ExecutorTimer(store.RunState.Clock, StartRound);
        store.Metadata.ChangedBlocksToRetry += Hasten;
        store.RunState.Recovered += Hasten;
    }

    /// <summary>Raised after each round.</summary>
    public event Action? Retried;

    /// <summary>How many rounds have left fewer blocks to try again than they found.</summary>
    public long Successes { get; private set; }

    public bool HasWork => Metadata.GroupsWithFormerSlabs.Count > 0 || Metadata.Volumes.Values.Any(volume => volume.HasBlocksToRetry);

    private PoolMetadata Metadata => _store.Metadata;

    /// <summary>Why a job has left some groups where they are, if unreadable blocks are the cause.</summary>
    public static string? ExplainStay(PoolMetadata metadata, IEnumerable<Group> groups) =>
        groups.FirstOrDefault(group => group.HasBlocksToRetry) is not { } held ? null
        : $"Part of volume '{held.Volume.Name}' stays where it is, because some of its blocks cannot be read and may yet come back. " +
            (metadata.Features.HasFlag(Features.FormerSlabs) ? "" : $"To let a rebuild get past them: motley upgrade {metadata.Name}. ") +
            $"To give them up for good: motley rebuild {metadata.Name} --give-up";

    /// <summary>Makes one round, after any that is under way.</summary>
    public Task RunAsync() => RunAsync(givesUp: false);

    /// <summary>Makes a last round. Throws if some blocks could not be given up.</summary>
    public async Task GiveUpAsync()
    {
        if (!await RunAsync(givesUp: true))
        {
            throw new MotleyException(MotleyError.Refused, Metadata.Disks.FirstOrDefault(disk => disk.IsFailing) is { } disk
                ? $"Disk {disk.Name} is failing as a whole, and may yet recover, so the blocks that depend on it were not given up. " +
                    "Check its cable, power or server, and try again."
                : $"Some blocks were not given up, as their volume takes no writes now. To see why: motley status {Metadata.Name}");
        }
    }

    /// <summary>Runs last on the commit queue.</summary>
    public async Task StopAsync()
    {
        _timer.Stop();
        (await _turns.EnterAsync()).Dispose();
    }

    /// <summary>Joins consecutive blocks.</summary>
    private static IEnumerable<(long First, long End)> Ranges(IEnumerable<long> blocks) =>
        blocks.Index().GroupBy(block => block.Item - block.Index, block => block.Item).Select(run => (run.First(), run.Last() + 1));

    /// <summary>A round that is under way sets the timer again when it ends.</summary>
    private void StartRound()
    {
        if (!_isRunning)
        {
            _ = _store.RunState.RunInBackgroundAsync(RunAsync);
        }
    }

    private void Hasten()
    {
        if (_startsByItself && !_isDueSoon && !_store.RunState.IsReadOnly)
        {
            _isDueSoon = true;
            _timer.Set(_wait = FirstWait);
        }
    }

    /// <summary>Returns false if some rows could not be tried.</summary>
    private async Task<bool> RunAsync(bool givesUp)
    {
        using var turn = await _turns.EnterAsync();
        var (isComplete, startTime) = (true, _store.RunState.Clock.GetTimestamp());
        try
        {
            (_isRunning, _isDueSoon) = (true, false);
            foreach (var volume in Metadata.Volumes.Values.Where(volume => volume.HasBlocksToRetry).ToList())
            {
                isComplete &= await RetryAsync(volume, givesUp);
            }

            if (Metadata.GroupsWithFormerSlabs.Any(IsDone))
            {
                await _commits.RunAsync(ReleaseFormerSlabsAsync);
            }
        }
        finally
        {
            _isRunning = false;
            if (_startsByItself && HasWork)
            {
                // A drive serves nobody while it works on a bad sector, so it gets more time off than a round has taken.
                _wait = _isDueSoon ? _wait : TimeSpan.FromTicks(Math.Min(LongestWait.Ticks, 2 * _wait.Ticks));
                _timer.Set(_wait + (2 * _store.RunState.Clock.GetElapsedTime(startTime)));
            }
        }

        Retried?.Invoke();
        return isComplete;
    }

    private static bool IsDone(Group group) => group.IsWritable && !group.HasBlocksToRetry;

    private async Task<bool> RetryAsync(VolumeEntry volume, bool givesUp)
    {
        var (toRetry, givenUp, isComplete) = (volume.BlocksToRetry.Blocks, volume.BlocksGivenUp.Blocks, true);
        List<RetriedRange> outcomes = [];
        volume.BlocksFailedAgain.Load([]);
        foreach (var (first, end) in volume.BlocksToRetry.All.ToList())
        {
            for (var block = first; block < end && !volume.IsDropped;)
            {
                var range = volume.LocateInPlace(block, Math.Min(BlocksAtOnce, end - block));
                isComplete &= await TryAsync(block, range, givesUp, outcomes);
                block += range.Blocks;
            }
        }

        if (outcomes.Count > 0)
        {
            await _commits.RunAsync(async () =>
            {
                // A repair must be durable before the list says that it is not needed.
                await _store.FlushAsync();
                Record(volume, outcomes);
                Tell(volume, toRetry - volume.BlocksToRetry.Blocks, volume.BlocksGivenUp.Blocks - givenUp, givesUp);
                await _store.MetadataWriter.CommitAsync();
            });
        }

        return isComplete;
    }

    /// <summary>Adds the blocks of a stretch that need not be tried again. Returns false if it could not be tried.</summary>
    private async Task<bool> TryAsync(long first, MappedRange mapped, bool givesUp, List<RetriedRange> outcomes)
    {
        if (mapped.Group is not { } group)
        {
            outcomes.Add(new RetriedRange(first, first + mapped.Blocks, IsLost: false));
            return true;
        }

        var task = new GroupTask(group) { IsCheck = true, GivesUp = givesUp };
        var cells = Enumerable.Range(0, (int)mapped.Blocks).Select(at => group.Shape.Locate(mapped.GroupBlock + at)).ToList();
        List<RowRepairer.DamagedRow> damagedRows = [];
        foreach (var rows in cells.Select(cell => cell.Row).Distinct().Order().Chunk(RowRepairer.RowsAtOnce(group)))
        {
            if (!group.IsWritable || !group.MembersWhere(disk => disk.IsFailing).IsEmpty)
            {
                return false;
            }

            damagedRows.AddRange(await _repairer.RepairOnceAsync(task, rows));
        }

        if (task.HasFailed || !task.IsStillWanted || !group.IsWritable)
        {
            return group.IsDropped;
        }

        var byRow = damagedRows.ToDictionary(row => row.Key.Index);
        outcomes.AddRange(Ranges(Blocks(row => group.Layout.Data - (row?.Unknown ?? CellSet.None)))
            .Select(range => new RetriedRange(range.First, range.End, IsLost: false)));
        outcomes.AddRange(Ranges(Blocks(row => row?.Lost ?? CellSet.None)).Select(range => new RetriedRange(range.First, range.End, true)));
        return true;

        IEnumerable<long> Blocks(Func<RowRepairer.DamagedRow?, CellSet> chosen) => cells.Index()
            .Where(at => chosen(byRow.GetValueOrDefault(at.Item.Row)).Contains(at.Item.Cell)).Select(at => first + at.Index);
    }

    private static void Record(VolumeEntry volume, List<RetriedRange> outcomes)
    {
        foreach (var (first, end, isLost) in outcomes)
        {
            // A client may have overwritten some of them since.
            foreach (var listed in volume.BlocksToRetry.All.Where(range => isLost && range.First < end && range.End > first))
            {
                volume.BlocksGivenUp.Add(Math.Max(first, listed.First), Math.Min(end, listed.End));
            }

            volume.BlocksToRetry.Remove(first, end);
        }

        // A block that was read early in the round may have failed since, and a rebuild have left a gap for it.
        outcomes.FindAll(outcome => outcome.IsLost).ForEach(lost => volume.BlocksFailedAgain.Remove(lost.First, lost.End));
        volume.BlocksToRetry.Replace([.. volume.BlocksToRetry.All, .. volume.BlocksFailedAgain.All]);
        volume.LostBlocks.Replace(volume.BlocksToRetry.All.Concat(volume.BlocksGivenUp.All));
    }

    private void Tell(VolumeEntry volume, long fewerToRetry, long moreGivenUp, bool givesUp)
    {
        Successes += fewerToRetry > 0 ? 1 : 0;
        if (fewerToRetry > moreGivenUp)
        {
            _store.RunState.Logger.BlocksRecovered(volume.Name, Sizes.Describe((fewerToRetry - moreGivenUp) * Block.Bytes));
        }

        if (givesUp && moreGivenUp > 0)
        {
            _store.RunState.Logger.BlocksGivenUp(volume.Name);
        }
    }

    /// <summary>
    /// Runs on the commit queue. A block leaves the list as soon as a client overwrites it, so the cache is emptied first.
    /// </summary>
    private async Task ReleaseFormerSlabsAsync()
    {
        _commits.AssertRunning();
        var done = Metadata.GroupsWithFormerSlabs.Where(IsDone).ToList();
        await _committer.DrainAsync();
        await _store.GiveUpAsync(() => done.FindAll(group => !group.IsDropped && IsDone(group))
            .ForEach(group => Metadata.Apply(new Change.ReleaseFormerSlabs(group.Id))));
    }

    /// <summary>Blocks that can be read again, or are lost for good.</summary>
    private readonly record struct RetriedRange(long First, long End, bool IsLost);
}
