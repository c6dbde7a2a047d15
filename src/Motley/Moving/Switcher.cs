using Motley.Commits;
using Motley.Directories;
using Motley.Format;
using Motley.Runtime;

namespace Motley.Moving;

/// <summary>
/// Makes finished errands count: shadows become members, and stale members current. Until then a crash, or the loss of a target, costs
/// their work and nothing else. Each switch flushes every disk, so the next one waits a hundred times as long as it took.
/// <para>
/// A group with no redundancy would be lost with a new disk that dies young. So it keeps its old slab until the sweep is over.
/// </para>
/// <para>
/// A shadow with gaps counts too, or one bad sector would leave a whole group without redundancy. The slab that it replaces may still
/// have what it lacks, and so is kept as a former slab. Where that cannot be done, or the move was no repair, the member stays as it is.
/// </para>
/// </summary>
internal sealed class Switcher
{
    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(10);

    private readonly Store _store;
    private readonly JobQueue _jobs;
    private readonly Checkpointer _checkpointer;
    private readonly Alarm _alarm;
    private readonly List<Errand> _unprotected = [];
    private List<Errand> _finished = [];
    private TimeSpan _wait;

    public Switcher(Store store, JobQueue jobs, Checkpointer checkpointer) =>
        (_store, _jobs, _checkpointer, _alarm) = (store, jobs, checkpointer, new Alarm(store.Vitals.Clock, Start));

    public void Add(Errand errand)
    {
        if (errand.HasFailed)
        {
            errand.ReleaseSlabs(_store.Directory);
            return;
        }

        var list = errand.Group.Layout.Tolerance == 0 ? _unprotected : _finished;
        list.Add(errand);
        if (list == _finished && list.Count == 1)
        {
            _alarm.Set(_wait);
        }
    }

    /// <summary>Runs as a job, when no sweep does.</summary>
    public Task SwitchAllAsync()
    {
        _finished.AddRange(_unprotected);
        _unprotected.Clear();
        return SwitchAsync();
    }

    private async Task SwitchAsync()
    {
        (var errands, _finished) = (_finished, []);
        _alarm.Clear();
        if (errands.Count == 0)
        {
            return;
        }

        var start = _store.Vitals.Clock.GetTimestamp();

        // A shadow has logged nothing, so the logs must be empty when it becomes a member.
        await (errands.Exists(errand => errand.Shadows.Length > 0) ? _checkpointer.RunIfAnythingIsLoggedAsync() : Task.CompletedTask);
        await _store.FlushAsync();
        await _store.GiveUpAsync(() => errands.ForEach(Switch));
        _wait = TimeSpan.FromTicks(Math.Min(LongestWait.Ticks, 100 * _store.Vitals.Clock.GetElapsedTime(start).Ticks));
    }

    private void Start() => _ = _store.Vitals.RunInBackgroundAsync(() => _jobs.RunAsync(SwitchAsync));

    private void Switch(Errand errand)
    {
        var (directory, group, shadows) = (_store.Directory, errand.Group, errand.Shadows);
        errand.ReleaseSlabs(directory);
        var gaps = !errand.Gaps.IsEmpty && group.HasBlocksToRetry ? errand.Gaps - errand.Laggards : MemberSet.None;
        var mayKeep = directory.Features.HasFlag(Features.FormerSlabs) ? group.MembersWhere(disk => !disk.TakesData) : MemberSet.None;
        if (!errand.IsStillWanted || (shadows.Length > 0 && !group.IsWritable) || !(gaps - mayKeep).IsEmpty)
        {
            errand.HasFailed = true;
            return;
        }

        foreach (var (member, slab) in shadows)
        {
            var old = group.Slabs[member];
            directory.Apply(new Change.ReplaceSlab(group.Id, member, slab.Disk.Index, slab.Index, slab.Tracks));
            if (gaps.Contains(member))
            {
                directory.Apply(new Change.KeepFormerSlab(group.Id, member, old.Disk.Index, old.Index, old.Tracks));
            }
        }

        if (!errand.Laggards.IsEmpty)
        {
            directory.Apply(new Change.SetStale(group.Id, group.StaleMembers - errand.Laggards, group.StaleSince));
        }
    }
}
