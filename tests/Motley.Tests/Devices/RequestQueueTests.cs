using System.Collections.Concurrent;
using Motley.Devices;
using Motley.Devices.Linux;

namespace Motley.Tests.Devices;

public class RequestQueueTests
{
    [Fact]
    public async Task Requests_run_side_by_side_on_no_more_than_the_allowed_workers()
    {
        using var together = new Barrier(4);
        ConcurrentBag<int> threads = [];
        var queue = new BlockingQueue(maxWorkers: 4, run: _ =>
        {
            threads.Add(Environment.CurrentManagedThreadId);
            together.SignalAndWait();
            return IoStatus.Ok;
        });

        await Task.WhenAll(Enumerable.Range(0, 40).Select(_ => queue.Submit(default).AsTask()));
        await queue.CloseAsync();

        Assert.Equal(4, threads.Distinct().Count());
    }

    [Fact]
    public async Task Each_of_many_callers_gets_its_own_results()
    {
        var queue = new BlockingQueue(request => (IoStatus)request.OffsetBytes, maxWorkers: 3);

        await Task.WhenAll(Enumerable.Range(0, 8).Select(caller => Task.Run(async () =>
        {
            for (var i = caller; i < 5000; i++)
            {
                Assert.Equal((IoStatus)(i % 4), await queue.Submit(new DiskRequest(DiskOperation.Read, i % 4, default)));
            }
        })));

        await queue.CloseAsync();
    }

    [Theory]
    [InlineData(0)]
    [InlineData(2)]
    public async Task Closing_waits_for_a_request_that_is_running_and_turns_new_ones_away(int maxWorkers)
    {
        using SemaphoreSlim started = new(0), finish = new(0);
        var queue = new BlockingQueue(maxWorkers: maxWorkers, run: _ =>
        {
            started.Release();
            finish.Wait();
            return IoStatus.Ok;
        });
        var running = Task.Run(() => queue.Submit(default).AsTask());
        await started.WaitAsync();

        var closing = queue.CloseAsync();

        Assert.Equal(IoStatus.Gone, await queue.Submit(default));
        Assert.False(closing.IsCompleted);
        finish.Release();
        await closing;
        Assert.Equal(IoStatus.Ok, await running);
    }

    [Fact]
    public async Task An_awaiter_resumes_on_its_own_context_and_nothing_is_allocated_on_either_thread()
    {
        using var finish = new SemaphoreSlim(0);
        long workerBytes = 0;
        var queue = new BlockingQueue(maxWorkers: 1, run: _ =>
        {
            finish.Wait();
            workerBytes = GC.GetAllocatedBytesForCurrentThread();
            return IoStatus.Ok;
        });

        // The worker is let go only once the awaiter has suspended, so that every round takes the slow path.
        var samples = new (int Thread, long CallerBytes, long WorkerBytes)[200];
        var thread = Environment.CurrentManagedThreadId;
        Pump.Run(whenIdle: () => finish.Release(), async () =>
        {
            for (var round = 0; round < samples.Length; round++)
            {
                await queue.Submit(default);
                samples[round] = (Environment.CurrentManagedThreadId, GC.GetAllocatedBytesForCurrentThread(), workerBytes);
            }
        });
        await queue.CloseAsync();

        Assert.All(samples, sample => Assert.Equal(thread, sample.Thread));
        Assert.Equal(samples[100], samples[^1]);
    }

    /// <summary>A context that runs what is posted to it on one thread, as the engine's does.</summary>
    private sealed class Pump : SynchronizationContext
    {
        private readonly Queue<(SendOrPostCallback Callback, object State)> posted = new();

        public static void Run(Action whenIdle, Func<Task> body)
        {
            var (previous, pump) = (Current, new Pump());
            SetSynchronizationContext(pump);
            var task = body();
            while (!task.IsCompleted)
            {
                whenIdle();
                var (callback, state) = pump.Take();
                callback(state);
            }

            SetSynchronizationContext(previous);
            task.GetAwaiter().GetResult();
        }

        public override void Post(SendOrPostCallback d, object state)
        {
            lock (posted)
            {
                posted.Enqueue((d, state));
                Monitor.Pulse(posted);
            }
        }

        private (SendOrPostCallback, object) Take()
        {
            lock (posted)
            {
                while (posted.Count == 0)
                {
                    Assert.True(Monitor.Wait(posted, TimeSpan.FromMinutes(1)), "Nothing was posted to the awaiter's context.");
                }

                return posted.Dequeue();
            }
        }
    }
}
