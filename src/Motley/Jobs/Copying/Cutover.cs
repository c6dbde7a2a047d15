using Motley.Commit;
using Motley.Format;
using Motley.Metadata;
using Motley.Primitives;
using Motley.Rows;

namespace Motley.Jobs.Copying;

/// <summary>
/// Makes finished tasks count: rebuild targets become members, and stale members current. Until then a crash, or the loss of a target,
/// costs their work and nothing else. Each switch flushes every disk, so the next one waits a hundred times as long as it took.
/// <para>
/// A group with no redundancy would be lost with a new disk that dies young. So it keeps its old slab until the pipeline is over.
/// </para>
/// <para>
/// A rebuild target with gaps counts too, or one bad sector would leave a whole group without redundancy. The slab that it replaces may
/// still have what it lacks, and so is kept as a former slab. Where that cannot be done, or the move was no repair, the member stays as it
/// is.
/// </para>
/// </summary>
internal sealed class Cutover
{
    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(10);

    private readonly Store _store;
    private readonly CommitQueue _commits;
    private readonly Checkpointer _checkpointer;
    private readonly ExecutorTimer _timer;
    private readonly List<GroupTask> _unprotected = [];
    private List<GroupTask> _finished = [];
    private TimeSpan _wait;

    public Cutover(Store store, CommitQueue commits, Checkpointer checkpointer) =>
        (_store, _commits, _checkpointer, _timer) = (store, commits, checkpointer, new ExecutorTimer(store.RunState.Clock, Start));

    public void Add(GroupTask task)
    {
        if (task.HasFailed)
        {
            task.ReleaseSlabs(_store.Metadata);
            return;
        }

        var list = task.Group.Layout.Tolerance == 0 ? _unprotected : _finished;
        list.Add(task);
        if (list == _finished && list.Count == 1)
        {
            _timer.Set(_wait);
        }
    }

    /// <summary>Runs on the commit queue, when no pipeline does.</summary>
    public Task SwitchAllAsync()
    {
        _finished.AddRange(_unprotected);
        _unprotected.Clear();
        return SwitchAsync();
    }

    private async Task SwitchAsync()
    {
        _commits.AssertRunning();
        (var tasks, _finished) = (_finished, []);
        _timer.Clear();
        if (tasks.Count == 0)
        {
            return;
        }

        var start = _store.RunState.Clock.GetTimestamp();

        // A rebuild target has logged nothing, so the logs must be empty when it becomes a member.
        if (tasks.Exists(task => task.RebuildTargets.Length > 0))
        {
            await _checkpointer.RunIfAnythingIsLoggedAsync();
        }

        await _store.FlushAsync();
        await _store.GiveUpAsync(() => tasks.ForEach(Switch));
        _wait = TimeSpan.FromTicks(Math.Min(LongestWait.Ticks, 100 * _store.RunState.Clock.GetElapsedTime(start).Ticks));
    }

    private void Start() => _ = _store.RunState.RunInBackgroundAsync(() => _commits.RunAsync(SwitchAsync));

    private void Switch(GroupTask task)
    {
        var (metadata, group, rebuildTargets) = (_store.Metadata, task.Group, task.RebuildTargets);
        task.ReleaseSlabs(metadata);
        var gaps = !task.Gaps.IsEmpty && group.HasBlocksToRetry ? task.Gaps - task.StaleMembers : MemberSet.None;
        var mayKeep = metadata.Features.HasFlag(Features.FormerSlabs) ? group.MembersWhere(disk => !disk.TakesData) : MemberSet.None;
        if (!task.IsStillWanted || (rebuildTargets.Length > 0 && !group.IsWritable) || !(gaps - mayKeep).IsEmpty)
        {
            task.HasFailed = true;
            return;
        }

        foreach (var (member, slab) in rebuildTargets)
        {
            Invariant.Holds(_store.RowLock.IsHeldExclusively && _store.Checksums.DirtyPages.Count == 0, group.Id);
            var old = group.Slabs[member];
            metadata.Apply(new Change.ReplaceSlab(group.Id, member, slab.Disk.Index, slab.Index, slab.Tracks));
            if (gaps.Contains(member))
            {
                metadata.Apply(new Change.KeepFormerSlab(group.Id, member, old.Disk.Index, old.Index, old.Tracks));
            }
        }

        if (!task.StaleMembers.IsEmpty)
        {
            metadata.Apply(new Change.SetStale(group.Id, group.StaleMembers - task.StaleMembers, group.StaleSince));
        }
    }
}
