using Motley.Commit;
using Motley.Membership;
using Motley.Metadata;

namespace Motley.Jobs.Copying;

/// <summary>Carries out tasks that fill slabs, and makes them count.</summary>
internal sealed class SlabCopier(PoolMetadata metadata, PoolRunState runState, CommitQueue commits, IStepSource steps, Cutover cutover,
    JobThrottle throttle, Func<PipelineResources> newResources, Redirection redirection)
{
    private List<GroupTask> _tasks = [];

    /// <summary>The slabs that tasks under way have taken.</summary>
    public IEnumerable<SlabRef> TakenSlabs => _tasks.SelectMany(task => task.RebuildTargets).Select(rebuildTarget => rebuildTarget.Slab);

    /// <summary>Makes count what an interrupted pipeline had finished. The slabs in use are then just the groups' own.</summary>
    public Task SettleAsync() => commits.RunAsync(cutover.SwitchAllAsync);

    public long BytesOf(IEnumerable<GroupTask> tasks) => tasks.Sum(steps.BytesOf);

    public async Task RunTasksAsync(List<GroupTask> tasks)
    {
        Dictionary<PoolDisk, int> lastSlabs = [];
        (_tasks = tasks).ForEach(task => task.TakeSlabs(metadata, lastSlabs));
        using (new RebuildReadPolicy(metadata, tasks, redirection, runState.Clock))
        {
            await new TaskPipeline(newResources(), steps, throttle, cutover.Add).RunAsync(tasks);
        }

        await SettleAsync();
    }
}
