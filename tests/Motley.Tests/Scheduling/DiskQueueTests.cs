using Motley.Devices.Scheduling;
using Motley.Models.Drives;
using Motley.Tests.Fixtures;

namespace Motley.Tests.Scheduling;

public class DiskQueueTests
{
    private readonly Loop _loop = new();

    /// <summary>The arm starts at 53. With no arm to ask, SATF takes the nearest.</summary>
    [Theory]
    [InlineData("Fcfs", 98, 183, 37, 122, 14, 124, 65, 67)]
    [InlineData("Sstf", 65, 67, 37, 14, 98, 122, 124, 183)]
    [InlineData("Look", 65, 67, 98, 122, 124, 183, 37, 14)]
    [InlineData("CLook", 65, 67, 98, 122, 124, 183, 14, 37)]
    [InlineData("Satf", 65, 67, 37, 14, 98, 122, 124, 183)]
    public void Each_scheduler_serves_one_queue_in_its_own_order(string scheduler, params int[] expected) => Assert.Equal(
        expected,
        Serve(new() { Scheduler = Enum.Parse<Scheduler>(scheduler) }, null, Each(Priority.Read, 98, 183, 37, 122, 14, 124, 65, 67)));

    [Fact]
    public void Satf_goes_by_the_arm_s_own_times() =>
        Assert.Equal([91, 54, 7], Serve(new() { Scheduler = Scheduler.Satf }, new LastDigitArm(), Each(Priority.Read, 54, 7, 91)));

    /// <summary>The arm is at cylinder 0, and a place takes as long as its last digit.</summary>
    [Theory]
    [InlineData("Look", 19, 27, 35)]
    [InlineData("RLook", 13, 21, 35)]
    [InlineData("Satf", 35, 27, 19)]
    [InlineData("RSatf", 21, 13, 35)]
    public void Only_RLOOK_and_RSATF_take_the_nearest_copy_and_only_RSATF_orders_by_it(string scheduler, params int[] expected)
    {
        var queue = new DiskQueue(1, new LastDigitArm(), new() { Scheduler = Enum.Parse<Scheduler>(scheduler) }, _loop.Clock);
        List<int> order = [];
        queue.Enter(0, Priority.Read, isWrite: false);
        foreach (var copies in new long[][] { [27, 21], [35, 38], [19, 13] })
        {
            queue.Enter(copies, Priority.Read, isWrite: false).OnCompleted(() =>
            {
                order.Add((int)copies[queue.Nearest(copies, isWrite: false)]);
                queue.Leave(0);
            });
        }

        queue.Leave(0);

        Assert.Equal(expected, order);
    }

    [Fact]
    public void Commits_and_clients_take_turns_and_the_background_comes_last() => Assert.Equal(
        [1, 11, 2, 12, 3, 4, 21],
        Serve(new(), null, [(21, Priority.Background), .. Each(Priority.Commit, 1, 2, 3, 4), (11, Priority.Write), (12, Priority.Read)]));

    [Fact]
    public void Reads_can_go_before_all_writes() => Assert.Equal(
        [3, 4], Serve(new() { ReadsFirst = true }, null, [(1, Priority.Commit), (2, Priority.Write), .. Each(Priority.Read, 3, 4)])[..2]);

    [Fact]
    public void The_background_is_not_starved_by_a_disk_that_is_never_idle()
    {
        var order = Serve(new(), null, [(0, Priority.Background), .. Each(Priority.Read, [.. Enumerable.Range(1, 100)])]);

        Assert.Equal(25, order.IndexOf(0));
    }

    [Fact]
    public void A_long_queue_of_requests_that_end_at_once_does_not_recurse()
    {
        var (queue, served) = (new DiskQueue(1, null, new(), _loop.Clock), 0);
        Assert.True(queue.Enter(0, Priority.Read, isWrite: false).IsCompleted);
        for (var request = 0; request < 200_000; request++)
        {
            queue.Enter(0, Priority.Read, isWrite: false).OnCompleted(() =>
            {
                served++;
                queue.Leave(0);
            });
        }

        queue.Leave(0);

        Assert.Equal(200_000, served);
    }

    private static (int, Priority)[] Each(Priority priority, params int[] offsets) =>
        Array.ConvertAll(offsets, offset => (offset, priority));

    /// <summary>Queues requests behind one at 53. Each takes 10 ms.</summary>
    private List<int> Serve(SchedulingPolicy schedule, IArm arm, (int Offset, Priority Priority)[] requests)
    {
        var queue = new DiskQueue(1, arm, schedule, _loop.Clock);
        List<int> order = [];
        _loop.Run(() => Task.WhenAll(requests.Prepend((Offset: 53, Priority: Priority.Read)).Select(async request =>
        {
            await queue.Enter(request.Offset, request.Priority, isWrite: false);
            order.Add(request.Offset);
            await _loop.SleepAsync(TimeSpan.FromMilliseconds(10));
            queue.Leave(10);
        })));
        return order[1..];
    }

    private sealed class LastDigitArm : IArm
    {
        public int Cylinder => 0;

        public double FreeAtMs => 0;

        public Spot Locate(long offsetBytes) => new((int)offsetBytes, 0, 0);

        public double PositioningMs(double startMs, in Spot spot, bool isWrite) => spot.Cylinder % 10;
    }
}
