using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using Motley.Primitives;
using Motley.Tests.Fixtures;

namespace Motley.Tests.Primitives;

[SuppressMessage("Reliability", "CA2012", Justification = "The tasks themselves are under test.")]
public class PooledTests
{
    private readonly Loop _loop = new();
    private readonly WaitQueue _line = new();

    [Fact]
    public async Task A_method_that_never_waits_has_ended_when_it_returns()
    {
        var (good, bad) = (EchoAsync(7, waits: 0), EchoAsync(-1, waits: 0));

        Assert.True(good.IsCompletedSuccessfully && bad.IsFaulted);
        Assert.Equal(7, await good);
        await Assert.ThrowsAsync<ArgumentOutOfRangeException>(async () => await bad);
    }

    [Fact]
    public void Calls_that_overlap_keep_their_own_results_and_failures_when_their_boxes_are_used_again() => _loop.Run(async () =>
    {
        var calls = new ValueTask<int>[50];
        for (var round = 0; round < 3; round++)
        {
            Start(calls, call => (call + round) % 7 == 0 ? -1 : call + round);
            await LetAllEndAsync();
            for (var call = 0; call < calls.Length; call++)
            {
                if ((call + round) % 7 == 0)
                {
                    await Assert.ThrowsAsync<ArgumentOutOfRangeException>(async () => await calls[call]);
                }
                else
                {
                    Assert.Equal(call + round, await calls[call]);
                }
            }
        }
    });

    [Fact]
    public void A_deep_queue_of_calls_allocates_nothing_once_it_is_warm() => _loop.Run(async () =>
    {
        var (signal, throttle, rowLock) = (new Signal(), new AsyncSemaphore(3), new AsyncRwLock());
        var (calls, allocatedBytes, passed) = (new ValueTask[200], new long[4], 0);
        for (var round = 0; round < allocatedBytes.Length; round++)
        {
            var beforeBytes = GC.GetAllocatedBytesForCurrentThread();
            await RoundAsync();
            allocatedBytes[round] = GC.GetAllocatedBytesForCurrentThread() - beforeBytes;
        }

        Assert.Equal((800, 0), (passed, allocatedBytes[^1]));

        [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
        async ValueTask RoundAsync()
        {
            using (await rowLock.EnterExclusiveAsync())
            {
                for (var call = 0; call < calls.Length; call++)
                {
                    calls[call] = PassAsync();
                }

                signal.Raise();
                await calls[0];
            }

            for (var call = 1; call < calls.Length; call++)
            {
                await calls[call];
            }
        }

        [AsyncMethodBuilder(typeof(PooledTaskBuilder))]
        async ValueTask PassAsync()
        {
            await signal.NextAsync();
            if (passed++ % calls.Length > 0)
            {
                using var turn = await throttle.EnterAsync();
                using var held = await rowLock.EnterSharedAsync();
            }
        }
    });

    [Fact]
    public void A_task_made_of_a_call_ends_on_the_executor() => _loop.Run(async () =>
    {
        var task = EchoAsync(3, waits: 1).AsTask();
        await LetAllEndAsync();

        Assert.True(task.IsCompleted);
        Assert.Equal(3, await task);
    });

    [Fact]
    public void A_result_cannot_be_taken_early_or_twice() => _loop.Run(async () =>
    {
        var call = EchoAsync(3, waits: 1);
        Assert.Throws<InvalidOperationException>(() => call.Result);
        await LetAllEndAsync();

        Assert.Equal(3, await call);
        Assert.Throws<InvalidOperationException>(() => call.Result);
    });

    [Fact]
    public void A_long_chain_of_awaiters_does_not_overflow_the_stack() => _loop.Run(async () =>
    {
        var chain = EchoAsync(0, waits: 1);
        for (var link = 0; link < 200_000; link++)
        {
            chain = NextAsync(chain);
        }

        _line.LetAllGo();
        Assert.Equal(200_000, await chain);

        [AsyncMethodBuilder(typeof(PooledTaskBuilder<>))]
        static async ValueTask<int> NextAsync(ValueTask<int> before) => await before + 1;
    });

    [Fact]
    public async Task A_promise_that_is_kept_just_as_it_is_awaited_resumes_its_awaiter_once()
    {
        var promise = new Promise<int>();
        for (var round = 0; round < 20_000; round++)
        {
            ThreadPool.QueueUserWorkItem(promise.SetResult, round, preferLocal: false);
            Assert.Equal(round, await promise.Task);
        }
    }

    [Theory]
    [InlineData(false, false)]
    [InlineData(false, true)]
    [InlineData(true, false)]
    [InlineData(true, true)]
    public Task A_caller_of_the_executor_resumes_outside_it_with_the_operation_s_failure(bool isBusy, bool comesBack) =>
        Task.Run(async () =>
    {
        var executor = new SerialExecutor();
        using var release = new ManualResetEventSlim(!isBusy);
        if (isBusy)
        {
            executor.Post(_ => release.Wait(), null);
        }

        var caller = CallAsync();
        release.Set();
        executor.Post(_ => _line.LetAllGo(), null);

        Assert.Null(await caller);

        async Task<SynchronizationContext> CallAsync()
        {
            try
            {
                await executor.RunAsync(-1, async value => await EchoAsync(value, waits: 1)).ConfigureAwait(comesBack);
                throw new InvalidOperationException("The failure was lost.");
            }
            catch (ArgumentOutOfRangeException)
            {
                return SynchronizationContext.Current;
            }
        }
    });

    private void Start(ValueTask<int>[] calls, Func<int, int> value)
    {
        for (var call = 0; call < calls.Length; call++)
        {
            calls[call] = EchoAsync(value(call), waits: call % 3);
        }
    }

    private async Task LetAllEndAsync()
    {
        while (!_line.IsEmpty)
        {
            _line.LetAllGo();
            await Task.Yield();
        }
    }

    [AsyncMethodBuilder(typeof(PooledTaskBuilder<>))]
    private async ValueTask<int> EchoAsync(int value, int waits)
    {
        for (var wait = 0; wait < waits; wait++)
        {
            await _line;
        }

        ArgumentOutOfRangeException.ThrowIfNegative(value);
        return value;
    }
}
