using Motley.Models.Drives;
using Motley.Simulation.Running;
using Motley.Simulation.Workloads;

namespace Motley.Simulation.Tests;

/// <summary>Two SSDs and six hard disks, 80% full. Nine requests in ten go to 2% of the volume, and three in ten are writes.</summary>
public class TunerTests(ITestOutputHelper output)
{
    private const long GB = 1_000_000_000;

    [Theory]
    [InlineData("mirror")]
    [InlineData("parity1")]
    public void A_tuned_pool_bears_twice_the_load_follows_the_hot_spot_and_comes_to_rest(string scheme) => With(scheme, async week =>
    {
        var untuned = await week.DayAsync(hotSpot: 0.3);
        var tuned = await week.SettleAsync(hotSpot: 0.3);
        var restless = await week.NightAsync();
        var moved = await week.DayAsync(hotSpot: 0.7);
        var followed = await week.SettleAsync(hotSpot: 0.7);

        output.WriteLine($"Requests a second: {untuned:F0} at first, {tuned:F0} tuned, {moved:F0} at a new spot, then {followed:F0}.");
        Assert.True(tuned >= 2 * untuned);
        Assert.Equal(0, restless);
        Assert.True(moved < tuned / 1.5);
        Assert.True(followed >= 2 * untuned);
    });

    [Fact]
    public void An_even_load_moves_nothing() => With("mirror", async week =>
    {
        for (var day = 0; day < 4; day++)
        {
            await week.DayAsync(hotSpot: null);
            Assert.Equal(0, await week.NightAsync());
        }
    });

    private static void With(string scheme, Func<Week, Task> test)
    {
        var ssd = (SsdProfile)BuiltInDrives.Find("samsung-870-evo") with { CapacityBytes = 2 * GB };
        var scenario = new Scenario
        {
            Disks = [ssd, ssd, .. Enumerable.Repeat(BuiltInDrives.OfSize(4 * GB), 6)],
            Scheme = Scheme.Parse(scheme),
            Fill = 0.8,
            Tunes = true,
        };
        var clock = new VirtualClock();
        var pool = new ModelledPool(scenario, clock);
        clock.Run(
            async () =>
            {
                await pool.CreateAsync(_ => { });
                await test(new Week(pool, clock));
            },
            () => true);
        Assert.Null(pool.Bug);
    }

    private sealed class Week(ModelledPool pool, VirtualClock clock)
    {
        private const int Clients = 32;
        private const int Requests = 32_000;

        private readonly Random _random = new(1);

        /// <summary>Returns the requests served in a second.</summary>
        public async Task<double> DayAsync(double? hotSpot)
        {
            var (startMs, blocks) = (clock.NowMs, pool.Volume.SizeBytes / 4096);
            await Task.WhenAll(Enumerable.Range(0, Clients).Select(async _ =>
            {
                for (var request = 0; request < Requests / Clients; request++)
                {
                    var place = hotSpot is { } spot && _random.Next(10) < 9 ? spot + (0.02 * _random.NextDouble()) : _random.NextDouble();
                    await pool.ServeAsync(_random.Next(10) < 7 ? Operation.Read : Operation.Write, (long)(place * blocks) * 4096, 4096);
                }
            }));
            await pool.ServeAsync(Operation.Flush, 0, 0);
            return 1000 * Requests / (clock.NowMs - startMs);
        }

        /// <summary>Returns how many extents changed groups.</summary>
        public async Task<int> NightAsync()
        {
            var before = Groups();
            await clock.Until(clock.NowMs + 3_600_000);
            Assert.True(pool.Engine.JobScheduler.Running.IsCompleted);
            return before.Zip(Groups()).Count(extent => extent.First != extent.Second);
        }

        public async Task<double> SettleAsync(double hotSpot)
        {
            var rate = 0.0;
            for (var day = 0; day < 4; day++)
            {
                await NightAsync();
                rate = await DayAsync(hotSpot);
            }

            return rate;
        }

        private List<long> Groups() => [.. pool.Volume.Extents.Runs.SelectMany(run => Enumerable.Repeat((long)run.Group.Id, run.Count))];
    }
}
