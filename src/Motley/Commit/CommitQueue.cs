using Motley.Membership;
using Motley.Primitives;

namespace Motley.Commit;

/// <summary>
/// Runs, one at a time, everything that changes what is durable: batches, checkpoints, and commits of the metadata.
/// When the pool is suspended, all who wait here are told so. The operation under way goes on if it can; the others never start.
/// <para>
/// That will not do for a user's command, which must have done nothing if it fails. So a change has two parts:
/// <code>
///   prepare, and allocate room for the commit     may fail, and changes nothing that the user sees
///   change and commit                             is waited for, since the record may be on some disks already
/// </code>
/// </para>
/// </summary>
internal sealed class CommitQueue
{
    private readonly Queue<(Func<ValueTask> Run, TaskCompletionSource? Done)> _operations = new();
    private readonly Signal _added = new();
    private readonly Signal _emptied = new();
    private readonly PoolRunState _runState;
    private readonly Func<Task> _allocateRoom;
    private TaskCompletionSource? _irrevocable;

    /// <param name="runState">The pool's.</param>
    /// <param name="allocateRoom">Throws unless the next commits are all but sure to find room on the host.</param>
    public CommitQueue(PoolRunState runState, Func<Task> allocateRoom)
    {
        (_runState, _allocateRoom) = (runState, allocateRoom);
        runState.Worsened += FailIfSuspended;
        _ = WorkAsync();
    }

    /// <summary>Some operation waits behind the one under way.</summary>
    public bool HasBacklog => _operations.Count > 1;

    /// <summary>For code that must run on the commit queue.</summary>
    public void AssertRunning() => Invariant.Holds(_operations.Count > 0, "an empty queue");

    /// <summary>The operation starts later, never within this call. It must not wait for another operation.</summary>
    public Task RunAsync(Func<Task> operation)
    {
        _runState.ThrowIfSuspended();
        return Enqueue(operation);
    }

    /// <summary>The same for an operation that is given a way to let its caller go on before it has ended.</summary>
    public Task RunAndAnswerAsync(Func<Action, Task> operation)
    {
        _runState.ThrowIfSuspended();
        var done = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        Enqueue(() => new ValueTask(operation(() => done.TrySetResult())), done);
        return done.Task;
    }

    /// <summary>Runs a user's command. If it fails it has done nothing, unless the pool has halted and the failure says so.</summary>
    /// <param name="change">Checks, changes and commits. It should write nothing but the metadata.</param>
    /// <param name="prepare">Whatever else has to be written first.</param>
    public Task ChangeAsync(Func<Task> change, Func<Task>? prepare = null)
    {
        _runState.ThrowIfSuspended();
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

    /// <summary>Queues an operation that nobody waits for, and that starts even if the pool is suspended. Allocates nothing.</summary>
    public void Start(Func<ValueTask> operation) => Enqueue(operation, null);

    /// <summary>Refuses further operations and writes, and runs this one after those that are queued.</summary>
    public async Task FinishAsync(Func<Task> lastOperation)
    {
        _runState.BeginClosing();
        await WaitUntilEmptyAsync();
        _runState.ThrowIfHalted();
        var done = Enqueue(lastOperation);
        await WaitUntilEmptyAsync();
        await done;
    }

    private Task WaitUntilEmptyAsync() => _operations.Count > 0 ? _emptied.WaitAsync() : Task.CompletedTask;

    private Task Enqueue(Func<Task> operation)
    {
        var done = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        Enqueue(() => new ValueTask(operation()), done);
        return done.Task;
    }

    private void Enqueue(Func<ValueTask> operation, TaskCompletionSource? done)
    {
        _operations.Enqueue((operation, done));
        _added.Raise();
    }

    private async Task WorkAsync()
    {
        while (true)
        {
            await _added.NextAsync();
            for (; _operations.TryPeek(out var operation); _operations.Dequeue())
            {
                try
                {
                    if (operation.Done is not { Task.IsCompleted: true })
                    {
                        await operation.Run();
                    }

                    operation.Done?.TrySetResult();
                }
                catch (MotleyException failure)
                {
                    operation.Done?.TrySetException(failure);
                }
                catch (Exception bug)
                {
                    _runState.HaltOnBug(bug);
                }
            }

            _emptied.Raise();
        }
    }

    private void FailIfSuspended()
    {
        if (_runState.SuspendReason is not { } stopReason)
        {
            return;
        }

        foreach (var (_, done) in _operations)
        {
            if (done != _irrevocable)
            {
                done?.TrySetException(stopReason.Copy());
            }
            else if (_runState.HaltReason is not null)
            {
                done?.TrySetException(new MotleyException(
                    stopReason.Error,
                    $"{stopReason.Message} The change was being stored just then. To see whether it was made: motley status"));
            }
        }
    }
}
