using Motley.Membership;

namespace Motley.Commits;

/// <summary>
/// Runs, one at a time, everything that changes what is durable: batches, checkpoints, and commits of the directory.
/// When the pool is obstructed, all who wait here are told so. The job under way goes on if it can; the others never start.
/// </summary>
internal sealed class JobQueue
{
    private readonly Queue<(Func<Task> Run, TaskCompletionSource Done)> _jobs = new();
    private readonly Vitals _vitals;
    private Task _worker = Task.CompletedTask;

    public JobQueue(Vitals vitals)
    {
        _vitals = vitals;
        vitals.Worsened += FailIfObstructed;
    }

    /// <summary>The job starts later, never within this call. It must not wait for another job.</summary>
    public Task RunAsync(Func<Task> job)
    {
        _vitals.ThrowIfObstructed();
        return Enqueue(job);
    }

    /// <summary>Refuses further jobs and writes, and runs this one after those that are queued.</summary>
    public async Task FinishAsync(Func<Task> lastJob)
    {
        _vitals.BeginClosing();
        await _worker;
        _vitals.ThrowIfHalted();
        var done = Enqueue(lastJob);
        await _worker;
        await done;
    }

    private Task Enqueue(Func<Task> job)
    {
        var done = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        _jobs.Enqueue((job, done));
        if (_jobs.Count == 1)
        {
            _worker = WorkAsync();
        }

        return done.Task;
    }

    private async Task WorkAsync()
    {
        await Task.Yield();
        for (; _jobs.TryPeek(out var job); _jobs.Dequeue())
        {
            try
            {
                await (job.Done.Task.IsCompleted ? Task.CompletedTask : job.Run());
                job.Done.TrySetResult();
            }
            catch (MotleyException failure)
            {
                job.Done.TrySetException(failure);
            }
            catch (Exception bug)
            {
                _vitals.HaltOnBug(bug);
            }
        }
    }

    private void FailIfObstructed()
    {
        if (_vitals.Obstacle is { } obstacle)
        {
            foreach (var (_, done) in _jobs)
            {
                done.TrySetException(new MotleyException(obstacle.Error, obstacle.Message));
            }
        }
    }
}
