using Motley.Membership;
using Motley.Runtime;

namespace Motley.Commits;

/// <summary>
/// Runs, one at a time, everything that changes what is durable: batches, checkpoints, and commits of the directory.
/// When the pool is obstructed, all who wait here are told so. The job under way goes on if it can; the others never start.
/// </summary>
internal sealed class JobQueue
{
    private readonly Queue<(Func<ValueTask> Run, TaskCompletionSource? Done)> _jobs = new();
    private readonly Signal _added = new();
    private readonly Signal _emptied = new();
    private readonly Vitals _vitals;

    public JobQueue(Vitals vitals)
    {
        _vitals = vitals;
        vitals.Worsened += FailIfObstructed;
        _ = WorkAsync();
    }

    /// <summary>Some job waits behind the one under way.</summary>
    public bool HasBacklog => _jobs.Count > 1;

    /// <summary>The job starts later, never within this call. It must not wait for another job.</summary>
    public Task RunAsync(Func<Task> job)
    {
        _vitals.ThrowIfObstructed();
        return Enqueue(job);
    }

    /// <summary>Queues a job that nobody waits for, and that starts even if the pool is obstructed. Allocates nothing.</summary>
    public void Start(Func<ValueTask> job) => Enqueue(job, null);

    /// <summary>Refuses further jobs and writes, and runs this one after those that are queued.</summary>
    public async Task FinishAsync(Func<Task> lastJob)
    {
        _vitals.BeginClosing();
        await WaitUntilEmptyAsync();
        _vitals.ThrowIfHalted();
        var done = Enqueue(lastJob);
        await WaitUntilEmptyAsync();
        await done;
    }

    private Task WaitUntilEmptyAsync() => _jobs.Count > 0 ? _emptied.WaitAsync() : Task.CompletedTask;

    private Task Enqueue(Func<Task> job)
    {
        var done = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        Enqueue(() => new ValueTask(job()), done);
        return done.Task;
    }

    private void Enqueue(Func<ValueTask> job, TaskCompletionSource? done)
    {
        _jobs.Enqueue((job, done));
        _added.Raise();
    }

    private async Task WorkAsync()
    {
        while (true)
        {
            await _added.NextAsync();
            for (; _jobs.TryPeek(out var job); _jobs.Dequeue())
            {
                try
                {
                    await (job.Done is { Task.IsCompleted: true } ? default : job.Run());
                    job.Done?.TrySetResult();
                }
                catch (MotleyException failure)
                {
                    job.Done?.TrySetException(failure);
                }
                catch (Exception bug)
                {
                    _vitals.HaltOnBug(bug);
                }
            }

            _emptied.Raise();
        }
    }

    private void FailIfObstructed()
    {
        if (_vitals.Obstacle is { } obstacle)
        {
            foreach (var (_, done) in _jobs)
            {
                done?.TrySetException(new MotleyException(obstacle.Error, obstacle.Message));
            }
        }
    }
}
