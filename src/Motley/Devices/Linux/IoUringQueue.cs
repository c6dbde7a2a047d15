using System.Diagnostics;
using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using Microsoft.Win32.SafeHandles;
using Motley.Primitives;

namespace Motley.Devices.Linux;

/// <summary>Runs one disk's direct reads and writes through io_uring, so that many of them cost one wake and one system call.</summary>
/// <remarks>
/// The ring has a thread of its own, for two reasons. Submitting can block on a disk that hangs, as when a file system reads its
/// own map. And Linux cancels the requests of a thread that exits, which those of the thread pool do.
/// <para>
/// It is only a short cut. Whatever does not simply succeed is done over by <paramref name="blocking"/> calls, which judge it, and so
/// is everything where there is no io_uring. A request holds its open file, and with that the disk's lock, even if the process is killed.
/// A write that the disk itself has failed is judged and not repeated, since a second try would hide that its cache may be gone.
/// </para>
/// </remarks>
internal sealed class IoUringQueue(SafeFileHandle file, BlockingQueue blocking, Func<int, IoUring?> tryCreateRing)
{
    private const int Depth = 32;
    private const int BellTag = Depth;

    /// <summary>Guards the fields up to the next blank line. The others are the thread's own.</summary>
    private readonly Lock gate = new();
    private readonly Queue<RingRequest> waiting = new();
    private TaskCompletionSource? ended;
    private EventFd? sleepersBell;
    private bool closed;
    private bool hasNoRing;

    private readonly RingRequest[] running = new RingRequest[Depth];
    private readonly Stack<int> freeTags = new(Enumerable.Range(0, Depth));

    /// <summary>A drive may take many seconds to give up on a sector. Asking it twice could make it pass for hung.</summary>
    public static bool IsBadSector(DiskOperation operation, Errno errno, TimeSpan took) =>
        operation == DiskOperation.Read && errno is Errno.EIO or Errno.ENODATA && took > TimeSpan.FromSeconds(1);

    /// <summary>For a read or write of whole blocks within the disk.</summary>
    public ValueTask<IoStatus> Submit(DiskRequest request)
    {
        lock (gate)
        {
            if (closed || hasNoRing)
            {
                return blocking.Submit(request);
            }

            var job = SharedPool<RingRequest>.Rent();
            job.Request = request;
            waiting.Enqueue(job);
            if (ended is null)
            {
                ended = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
                new Thread(Work) { IsBackground = true, Name = "motley-ring" }.UnsafeStart();
            }

            Wake();
            return job.Task;
        }
    }

    /// <summary>Completes when every request made so far has, or has been passed on.</summary>
    public Task CloseAsync()
    {
        lock (gate)
        {
            closed = true;
            Wake();
            return ended?.Task ?? Task.CompletedTask;
        }
    }

    /// <summary>Whether an error came from the disk. The others say only that the kernel could not make the request in this way.</summary>
    private static bool IsFromDisk(Errno errno) => errno > Errno.None && errno is not
        (Errno.EINTR or Errno.EAGAIN or Errno.ECANCELED or Errno.ENOMEM or Errno.EFAULT or Errno.EINVAL or Errno.EOPNOTSUPP);

    private void Wake()
    {
        sleepersBell?.Press();
        sleepersBell = null;
    }

    private void Work()
    {
        using (var bell = EventFd.TryCreate())
        using (var ring = tryCreateRing(Depth + 1))
        {
            if (bell is not null && ring is not null)
            {
                Serve(ring, bell);
            }
        }

        lock (gate)
        {
            hasNoRing = true;
        }

        while (TryTake(out var job))
        {
            FireAndForget.Let(PassOnAsync(job));
        }

        ended!.SetResult();
    }

    private void Serve(IoUring ring, EventFd bell)
    {
        for (var isListening = false; ;)
        {
            while (freeTags.Count > 0 && TryTake(out var job))
            {
                Start(ring, job);
            }

            lock (gate)
            {
                if (waiting.Count > 0 && freeTags.Count > 0)
                {
                    continue;
                }

                sleepersBell = bell;
                if (closed && freeTags.Count == Depth)
                {
                    // The bell's own request has to end too.
                    Wake();
                    if (!isListening)
                    {
                        return;
                    }
                }
            }

            if (!isListening)
            {
                bell.ListenOn(ring, BellTag);
            }

            ring.SubmitAndWait();
            lock (gate)
            {
                sleepersBell = null;
            }

            isListening = !EndRequests(ring);
        }
    }

    private bool TryTake([NotNullWhen(true)] out RingRequest? job)
    {
        lock (gate)
        {
            return waiting.TryDequeue(out job);
        }
    }

    private void Start(IoUring ring, RingRequest job)
    {
        var (operation, offsetBytes, buffers) = job.Request;
        var vectors = job.Vectors.Pin(buffers.Span);
        if (vectors.Length > IoVectors.Most || !IoVectors.AreAligned(vectors, Block.Bytes))
        {
            job.Vectors.Unpin();
            FireAndForget.Let(PassOnAsync(job));
            return;
        }

        var tag = freeTags.Pop();
        (running[tag], job.LengthBytes, job.StartTime) = (job, IoVectors.BytesOf(vectors), Stopwatch.GetTimestamp());
        ring.Add(tag, operation == DiskOperation.Write, file, offsetBytes, vectors);
    }

    /// <summary>Returns whether the bell's was among them.</summary>
    private bool EndRequests(IoUring ring)
    {
        using var help = SerialExecutor.Help();
        var hasRung = false;
        while (ring.TryTake(out var tag, out var result))
        {
            hasRung |= tag == BellTag;
            if (tag != BellTag)
            {
                freeTags.Push(tag);
                End(running[tag], result);
            }
        }

        return hasRung;
    }

    private void End(RingRequest job, int result)
    {
        job.Vectors.Unpin();
        if (result == job.LengthBytes)
        {
            job.SetResult(IoStatus.Ok);
        }
        else if (IsBadSector(job.Request.Operation, (Errno)(-result), Stopwatch.GetElapsedTime(job.StartTime)))
        {
            job.SetResult(IoStatus.Failed);
        }
        else
        {
            if (job.Request.Operation == DiskOperation.Write && IsFromDisk((Errno)(-result)))
            {
                job.Request = job.Request with { Failure = (Errno)(-result) };
            }

            FireAndForget.Let(PassOnAsync(job));
        }
    }

    [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
    private async ValueTask PassOnAsync(RingRequest job) => job.SetResult(await blocking.Submit(job.Request));

    private sealed class RingRequest : Promise<IoStatus>
    {
        public RingRequest() => ResumesLater = true;

        public IoVectors Vectors { get; } = new();

        public DiskRequest Request { get; set; }

        public nint LengthBytes { get; set; }

        public long StartTime { get; set; }

        protected override void Recycle()
        {
            Request = default;
            SharedPool<RingRequest>.Return(this);
        }
    }
}
