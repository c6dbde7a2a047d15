using Motley.Commits;
using Motley.Directories;
using Motley.Runtime;

namespace Motley.Recovery;

internal interface IGroupRepair
{
    /// <summary>Brings a group's stale members that are in service up to date. Returns false if they must stay marked.</summary>
    /// <param name="group">The group.</param>
    /// <param name="isStillWanted">Turns false if the group is dropped, or its members change.</param>
    /// <param name="madeProgress">To be called after each mebibyte or two.</param>
    Task<bool> RepairAsync(Group group, Func<bool> isStillWanted, Action madeProgress);
}

/// <summary>
/// Brings returned and new disks up to date in the background, least protected groups first, and then clears their marks.
/// New writes reach them all the while, so one pass over a group is enough.
/// </summary>
internal sealed class CatchUp(Store store, JobQueue jobs, IGroupRepair repair)
{
    private const int StepsPerCommit = 1024;

    private int _uncommittedSteps;

    /// <summary>Ends when no more can be done, or the pool is closing.</summary>
    public Task Running { get; private set; } = Task.CompletedTask;

    /// <summary>Makes a pass over the stale groups, after the one under way.</summary>
    public void Start()
    {
        var earlier = Running;
        Running = store.Vitals.RunInBackgroundAsync(async () =>
        {
            await earlier;
            await RunAsync();
        });
    }

    private static MemberSet Returned(Group group) => group.StaleMembers - group.AbsentMembers;

    private async Task RunAsync()
    {
        var groups = store.Directory.Groups.Values.Where(group => !Returned(group).IsEmpty).OrderBy(group => group.Margin).ToList();
        var disks = store.Directory.DisksInService.Intersect(store.Directory.StaleDisks()).ToList();
        List<(Group Group, Func<bool> IsStillWanted)> done = [];
        foreach (var group in groups)
        {
            SlabRef[] slabs = [.. group.Slabs];
            if (await repair.RepairAsync(group, IsStillWanted, () => _uncommittedSteps++))
            {
                done.Add((group, IsStillWanted));
            }

            if (done.Count > 0 && (_uncommittedSteps >= StepsPerCommit || group == groups[^1]))
            {
                var current = done;
                (done, _uncommittedSteps) = ([], 0);
                await store.Vitals.WaitUntilUnobstructedAsync();
                await jobs.RunAsync(() => MarkCurrentAsync(current.Where(entry => entry.IsStillWanted()).Select(entry => entry.Group)));
            }

            bool IsStillWanted() => !group.IsDropped && !Returned(group).IsEmpty && group.Slabs.SequenceEqual(slabs);
        }

        foreach (var disk in disks.Where(disk => disk.InService).Except(store.Directory.StaleDisks()))
        {
            store.Vitals.Logger.CaughtUp(disk.Path);
        }
    }

    private async Task MarkCurrentAsync(IEnumerable<Group> groups)
    {
        await store.FlushAsync();
        foreach (var group in groups)
        {
            store.Directory.Apply(new Change.SetStale(group.Id, group.StaleMembers - Returned(group)));
            group.BlankMembers = MemberSet.None;
        }

        await store.DirectoryWriter.SettleAsync();
    }
}
