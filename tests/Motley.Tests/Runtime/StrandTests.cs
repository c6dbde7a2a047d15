using Motley.Runtime;

namespace Motley.Tests.Runtime;

public class StrandTests
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(1);

    private readonly Strand _strand = new();

    [Fact]
    public async Task A_helper_runs_what_it_has_posted_in_order_and_leaves_the_rest_to_the_pool()
    {
        List<(int Work, bool IsHelpers, bool IsOnStrand)> seen = [];
        var (last, helper) = (new TaskCompletionSource<Thread>(), default(Thread));
        helper = new Thread(() =>
        {
            using var help = Strand.Help();
            _strand.Post(_ => See(1), null);
            _strand.Post(_ => _strand.Post(_ => last.SetResult(Thread.CurrentThread), See(2)), null);
            See(0);
        });

        helper.Start();

        Assert.NotSame(helper, await last.Task.WaitAsync(Patience));
        Assert.Equal([(0, true, false), (1, true, true), (2, true, true)], seen);

        object See(int work)
        {
            seen.Add((work, Thread.CurrentThread == helper, SynchronizationContext.Current == _strand));
            return null;
        }
    }

    [Fact]
    public async Task Helpers_callers_and_the_pool_never_run_at_once_and_lose_no_work()
    {
        const int Each = 20_000;
        var (count, other) = (0, new Strand());

        Parallel.For(0, 4 * Each, new ParallelOptions { MaxDegreeOfParallelism = 4 }, index =>
        {
            if (index % 2 == 0)
            {
                using var help = Strand.Help();
                (index % 4 == 0 ? other : _strand).Post(_ => { }, null);
                _strand.Post(_ => Count(), null);
            }
            else
            {
                _ = _strand.RunAsync(() => Task.FromResult(Count()));
            }
        });

        Assert.Equal(4 * Each, await _strand.RunAsync(() => Task.FromResult(count)).WaitAsync(Patience));
        await other.RunAsync(() => Task.CompletedTask).WaitAsync(Patience);

        int Count()
        {
            var before = count;
            Thread.SpinWait(5);
            return count = before + 1;
        }
    }
}
