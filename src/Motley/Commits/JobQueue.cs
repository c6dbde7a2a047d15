using Motley.Membership;
using Motley.Runtime;

namespace Motley.Commits;

/// <summary>
/// Runs, one at a time, everything that changes what is durable: batches, checkpoints, and commits of the directory.
/// When the pool is obstructed, all who wait here are told so. The job under way goes on if it can; the others never start.
/// <para>
/// That will not do for a user's command, which must have done nothing if it fails. So a change has two parts:
/// <code>
///   prepare, and allocate room for the commit     may fail, and changes nothing that the user sees
///   change and commit                             is waited for, since the record may be on some disks already
/// </code>
/// </para>
/// </summary>
internal sealed class JobQueue
{
    private readonly Queue<(Func<ValueTask> Run, TaskCompletionSource? Done)> _jobs = new();
    private readonly Signal _added = new();
    private readonly Signal _emptied = new();
    private readonly Vitals _vitals;
    private readonly Func<Task> _allocateRoom;
    private TaskCompletionSource? _irrevocable;

    /// <param name="vitals">The pool's.</param>
    /// <param name="allocateRoom">Throws unless the next commits are all but sure to find room on the host.</param>
    public JobQueue(Vitals vitals, Func<Task> allocateRoom)
    {
        (_vitals, _allocateRoom) = (vitals, allocateRoom);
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

    /// <summary>Runs a user's command. If it fails it has done nothing, unless the pool has halted and the failure says so.</summary>
    /// <param name="change">Checks, changes and commits. It should write nothing but the directory.</param>
    /// <param name="prepare">Whatever else has to be written first.</param>
    public Task ChangeAsync(Func<Task> change, Func<Task>? prepare = null)
    {
        _vitals.ThrowIfObstructed();
        var done = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        Enqueue(TryAsync, done);
        return done.Task;

        async ValueTask TryAsync()
        {
            if (prepare is not null)
            {
                await prepare();
            }

            await _allocateRoom();
            if (!done.Task.IsCompleted)
            {
                _irrevocable = done;
                await change();
            }
        }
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
        if (_vitals.Obstacle is not { } obstacle)
        {
            return;
        }

        foreach (var (_, done) in _jobs)
        {
            if (done != _irrevocable)
            {
                done?.TrySetException(obstacle.Copy());
            }
            else if (_vitals.HaltReason is not null)
            {
                done?.TrySetException(new MotleyException(
                    obstacle.Error,
                    $"{obstacle.Message} The change was being stored just then. To see whether it was made: motley status"));
            }
        }
    }
}
