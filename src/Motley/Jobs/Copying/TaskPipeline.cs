using System.Runtime.ExceptionServices;
using Motley.Primitives;

namespace Motley.Jobs.Copying;

/// <summary>
/// Runs a list of tasks, many at a time, so that every disk has work. Each task under way offers its next step. Whenever there is
/// memory for one, the step that goes is that of the least protected group, and among those the one whose disks have least to do.
/// </summary>
/// <param name="resources">What the steps share.</param>
/// <param name="source">Makes the steps.</param>
/// <param name="throttle">Says when.</param>
/// <param name="ended">Is told of every task once, when none of its steps is running. It may have failed, or never begun.</param>
internal sealed class TaskPipeline(PipelineResources resources, IStepSource source, JobThrottle throttle, Action<GroupTask> ended)
{
    private readonly List<(PipelineStep Step, TaskProgress Progress, TaskCompletionSource Taken)> _offers = [];
    private readonly Signal _changed = new();
    private ExceptionDispatchInfo? _failure;
    private bool _isStopping;
    private int _offerers;
    private int _tasks;
    private int _steps;
    private long _memoryBytes;
    private long _number;

    public async Task RunAsync(List<GroupTask> tasks)
    {
        source.Prepare(tasks);
        throttle.TotalBytes += tasks.Sum(source.BytesOf);
        var queue = new Queue<GroupTask>(tasks);
        for (var count = _offerers = resources.MostTasks; count > 0; count--)
        {
            _ = OfferAsync(queue);
        }

        while (_offerers > 0 || _steps > 0)
        {
            if (_offers.Count > 0 && _steps < resources.MostSteps && _memoryBytes < resources.MostBytes)
            {
                await StartOneAsync();
            }
            else
            {
                await _changed.WaitAsync();
            }
        }

        _failure?.Throw();
    }

    private async Task StartOneAsync()
    {
        await GuardAsync(async () => _isStopping = _isStopping || !await throttle.WaitAsync() || _isStopping);
        var offer = _offers.MinBy(
            offer => (offer.Step.GroupTask.Margin, resources.KeepsOrder ? 0 : Backlog(offer.Step), offer.Progress.Number));
        _offers.Remove(offer);
        _ = RunAsync(offer.Step, offer.Progress);
        offer.Taken.SetResult();

        // Its task's next step should be among the offers before the next choice.
        await Task.Yield();
    }

    private double Backlog(PipelineStep step) => step.Disks.Average(disk => resources[disk].Backlog);

    private async Task OfferAsync(Queue<GroupTask> queue)
    {
        while (queue.TryDequeue(out var task))
        {
            var progress = new TaskProgress(task, _tasks++, source.BytesOf(task));
            await GuardAsync(() => _isStopping ? Task.CompletedTask : OfferStepsAsync(progress));
            task.HasFailed |= _isStopping;
            Leave(progress);
        }

        _offerers--;
        _changed.Raise();
    }

    private async Task OfferStepsAsync(TaskProgress progress)
    {
        await foreach (var step in source.StepsOf(progress.GroupTask, resources))
        {
            var taken = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            progress.Parts++;
            _offers.Add((step, progress, taken));
            _changed.Raise();
            await taken.Task;
            if (_isStopping || !progress.GroupTask.IsStillWanted)
            {
                break;
            }
        }
    }

    private async Task RunAsync(PipelineStep step, TaskProgress progress)
    {
        (_steps, _memoryBytes) = (_steps + 1, _memoryBytes + step.MemoryBytes);
        if (!_isStopping)
        {
            throttle.Spend(step.Bytes);
        }

        var isDone = !_isStopping && await GuardAsync(() => step.RunAsync(_number++));
        step.Release();
        step.GroupTask.HasFailed |= !isDone;
        Count(progress, isDone ? step.Bytes : 0);
        Leave(progress);
        (_steps, _memoryBytes) = (_steps - 1, _memoryBytes - step.MemoryBytes);
        _changed.Raise();
    }

    private void Count(TaskProgress progress, long bytes)
    {
        throttle.DoneBytes += Math.Min(bytes, progress.BytesLeft);
        progress.BytesLeft -= Math.Min(bytes, progress.BytesLeft);
    }

    private void Leave(TaskProgress progress)
    {
        if (--progress.Parts == 0)
        {
            progress.GroupTask.HasFailed |= !progress.GroupTask.IsStillWanted;
            Count(progress, _isStopping ? 0 : progress.BytesLeft);
            ended(progress.GroupTask);
        }
    }

    /// <summary>The first failure stops the pipeline, and is thrown once nothing is running. Returns false if this work failed.</summary>
    private async Task<bool> GuardAsync(Func<Task> work)
    {
        try
        {
            await work();
            return true;
        }
        catch (Exception failure)
        {
            _failure = _failure is { SourceException: not MotleyException } ? _failure : ExceptionDispatchInfo.Capture(failure);
            _isStopping = true;
            return false;
        }
    }

    private sealed class TaskProgress(GroupTask task, int number, long bytes)
    {
        public GroupTask GroupTask => task;

        public int Number => number;

        public long BytesLeft { get; set; } = bytes;

        /// <summary>Its steps that have not ended, and one more until the last has been offered.</summary>
        public int Parts { get; set; } = 1;
    }
}
