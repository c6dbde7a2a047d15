using Motley.Primitives;

namespace Motley.Devices.Linux;

/// <summary>Runs one disk's blocking requests on threads of its own, so that a disk that hangs holds up nothing else.</summary>
/// <remarks>
/// A worker has one request in the kernel at a time, so the number of workers is the disk's queue depth. One is started whenever
/// a request finds none idle, up to a limit, and all stay until the queue closes. With a limit of zero the caller does the work.
/// </remarks>
internal sealed class BlockingQueue(Func<DiskRequest, IoStatus> run, int maxWorkers)
{
    private const int StackBytes = 256 << 10;

    /// <summary>Guards every field. It is a plain object because workers wait on it.</summary>
    private readonly object gate = new();

    private readonly Queue<(DiskRequest Request, QueuedCompletion Completion)> waiting = new();
    private readonly TaskCompletionSource drained = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private int workers;
    private int idleWorkers;
    private int inFlight;
    private bool closed;

    public ValueTask<IoStatus> Submit(DiskRequest request)
    {
        lock (gate)
        {
            if (closed)
            {
                return new(IoStatus.Gone);
            }

            inFlight++;
            if (maxWorkers > 0)
            {
                return Enqueue(request);
            }
        }

        var status = run(request);
        Retire();
        return new(status);
    }

    /// <summary>Completes when every request made so far has. Later ones end as <see cref="IoStatus.Gone"/>.</summary>
    public Task CloseAsync()
    {
        lock (gate)
        {
            closed = true;
            Monitor.PulseAll(gate);
            return inFlight == 0 ? Task.CompletedTask : drained.Task;
        }
    }

    private ValueTask<IoStatus> Enqueue(DiskRequest request)
    {
        var completion = SharedPool<QueuedCompletion>.Rent();
        waiting.Enqueue((request, completion));
        Monitor.Pulse(gate);
        if (waiting.Count > idleWorkers && workers < maxWorkers)
        {
            workers++;
            new Thread(Work, StackBytes) { IsBackground = true, Name = "motley-disk" }.UnsafeStart();
        }

        return completion.Task;
    }

    private void Work()
    {
        while (Take() is var (request, completion))
        {
            completion.SetResult(run(request));
            Retire();
        }
    }

    /// <summary>Waits for a request. Returns null when there will be no more.</summary>
    private (DiskRequest, QueuedCompletion)? Take()
    {
        lock (gate)
        {
            while (waiting.Count == 0 && !closed)
            {
                idleWorkers++;
                Monitor.Wait(gate);
                idleWorkers--;
            }

            return waiting.Count > 0 ? waiting.Dequeue() : null;
        }
    }

    private void Retire()
    {
        lock (gate)
        {
            if (--inFlight == 0 && closed)
            {
                drained.SetResult();
            }
        }
    }

    /// <summary>Its awaiter never runs on a disk's worker.</summary>
    private sealed class QueuedCompletion : Promise<IoStatus>
    {
        public QueuedCompletion() => ResumesLater = true;

        protected override void Recycle() => SharedPool<QueuedCompletion>.Return(this);
    }
}
