using Motley.Primitives;

namespace Motley.Tests.Primitives;

public class SerialExecutorTests
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(1);

    private readonly SerialExecutor _executor = new();

    [Fact]
    public async Task A_helper_runs_what_it_has_posted_in_order_and_leaves_the_rest_to_the_pool()
    {
        List<(int Work, bool IsHelpers, bool IsOnExecutor)> seen = [];
        var (last, helper) = (new TaskCompletionSource<Thread>(), default(Thread));
        helper = new Thread(() =>
        {
            using var help = SerialExecutor.Help();
            _executor.Post(_ => See(1), null);
            _executor.Post(_ => _executor.Post(_ => last.SetResult(Thread.CurrentThread), See(2)), null);
            See(0);
        });

        helper.Start();

        Assert.NotSame(helper, await last.Task.WaitAsync(Patience));
        Assert.Equal([(0, true, false), (1, true, true), (2, true, true)], seen);

        object See(int work)
        {
            seen.Add((work, Thread.CurrentThread == helper, SynchronizationContext.Current == _executor));
            return null;
        }
    }

    [Fact]
    public async Task Helpers_callers_and_the_pool_never_run_at_once_and_lose_no_work()
    {
        const int Each = 20_000;
        var (count, other) = (0, new SerialExecutor());

        Parallel.For(0, 4 * Each, new ParallelOptions { MaxDegreeOfParallelism = 4 }, index =>
        {
            if (index % 2 == 0)
            {
                using var help = SerialExecutor.Help();
                (index % 4 == 0 ? other : _executor).Post(_ => { }, null);
                _executor.Post(_ => Count(), null);
            }
            else
            {
                _ = _executor.RunAsync(() => Task.FromResult(Count()));
            }
        });

        Assert.Equal(4 * Each, await _executor.RunAsync(() => Task.FromResult(count)).WaitAsync(Patience));
        await other.RunAsync(() => Task.CompletedTask).WaitAsync(Patience);

        int Count()
        {
            var before = count;
            Thread.SpinWait(5);
            return count = before + 1;
        }
    }
}
