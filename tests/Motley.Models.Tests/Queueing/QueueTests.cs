using Motley.Models.Queueing;
using Motley.Models.Tests.Fixtures;

namespace Motley.Models.Tests.Queueing;

public class QueueTests
{
    private static readonly Moments ReadMs = Moments.Uniform(10) + Moments.Uniform(8) + Moments.Constant(2);
    private static readonly Moments WriteMs = ReadMs + Moments.Constant(8);

    [Fact]
    public void An_exponential_server_gives_the_closed_form()
    {
        var service = new Moments(1, 2, 6);
        var response = Mg1.Wait(new Arrivals(0.75, service)) + service;
        Assert.Equal(new Delay(4, 32), response);
        Assert.Equal(4 * Math.Log(20), response.Percentile95, 1e-6);
        Assert.Equal(12, response.RoughPercentile95);
    }

    [Theory]
    [InlineData(0.3, false)]
    [InlineData(0.7, false)]
    [InlineData(0.3, true)]
    [InlineData(0.7, true)]
    public void Response_times_are_those_of_a_simulated_queue(double utilization, bool readsFirst)
    {
        var perMs = utilization / (ReadMs.Mean + WriteMs.Mean);
        var (reads, writes) = (new Arrivals(perMs, ReadMs), new Arrivals(perMs, WriteMs));
        var inTurn = Mg1.Wait(reads + writes);
        var (readWait, writeWait) = readsFirst ? Mg1.WaitsWithReadsFirst(reads, writes) : (inTurn, inTurn);
        var simulated = Simulate(perMs, perMs, readsFirst);
        foreach (var (formula, sample) in new[] { (readWait + ReadMs, simulated.Reads), (writeWait + WriteMs, simulated.Writes) })
        {
            Close.To(sample.Average(), formula.Mean, 0.015);
            Close.To(Sampling.MomentsOf(sample).Second, formula.Second, 0.04);
            Close.To(Sampling.Percentile95(sample), formula.Percentile95, 0.06);
            Close.To(Sampling.Percentile95(sample), formula.RoughPercentile95, 0.08);
        }
    }

    [Fact]
    public void Reads_that_go_first_get_through_when_writes_cannot_keep_pace()
    {
        var (reads, writes) = (new Arrivals(0.04, ReadMs), new Arrivals(0.06, WriteMs));
        var waits = Mg1.WaitsWithReadsFirst(reads, writes);
        Assert.True(Mg1.Wait(reads + writes).IsEndless);
        Assert.True(waits.Writes.IsEndless);
        Close.To(Simulate(reads.PerMs, writes.PerMs, readsFirst: true).Reads.Average(), (waits.Reads + ReadMs).Mean, 0.015);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(18)]
    public void The_slowest_of_exponential_delays_is_a_harmonic_sum(int ways)
    {
        var slowest = ForkJoin.Slowest(new Delay(1, 2), ways);
        Assert.Equal(Enumerable.Range(1, ways).Sum(k => 1.0 / k), slowest.Mean, 1e-4);
        Assert.Equal(Math.Sqrt(Enumerable.Range(1, ways).Sum(k => 1.0 / k / k)), slowest.Deviation, 1e-4);
    }

    [Fact]
    public void Unlike_and_constant_delays_join_as_their_closed_forms_say()
    {
        Assert.Equal(1 + 3 - 0.75, ForkJoin.Slowest(new Delay(1, 2), new Delay(3, 18)).Mean, 1e-4);
        Assert.Equal(2 + Math.Exp(-2), ForkJoin.Slowest(new Delay(1, 2), new Delay(2, 4)).Mean, 1e-4);
        Assert.Equal(new Delay(2, 4), ForkJoin.Slowest(default, new Delay(1, 1), new Delay(2, 4)));
    }

    [Theory]
    [InlineData(1.1e-3)]
    [InlineData(0.02)]
    public void Nearly_constant_delays_join_as_normal_ones_do(double deviation)
    {
        var delay = new Delay(1, 1 + (deviation * deviation));
        Close.To(deviation / Math.Sqrt(Math.PI), ForkJoin.Slowest(delay, 2).Mean - 1, 0.01);
        Close.To(1.645 * deviation, delay.Percentile95 - 1, 0.01);
    }

    [Theory]
    [InlineData(0.1, 2)]
    [InlineData(0.1, 18)]
    [InlineData(0.7, 2)]
    [InlineData(0.7, 18)]
    public void Fork_join_is_the_slowest_of_simulated_queues(double utilization, int ways)
    {
        var reads = new Arrivals(utilization / ReadMs.Mean, ReadMs);
        var sample = Simulate(reads.PerMs, 0, readsFirst: false).Reads.ToArray();
        new Random(2).Shuffle(sample);
        var slowestMs = sample.Chunk(ways).Average(branches => branches.Max());
        Close.To(slowestMs, ForkJoin.Slowest(Mg1.Wait(reads) + ReadMs, ways).Mean, 0.07);
        Close.To(slowestMs, ForkJoin.RoughMeanMs(Mg1.Wait(reads) + ReadMs, ways), 0.1);
    }

    private static (List<double> Reads, List<double> Writes) Simulate(double readsPerMs, double writesPerMs, bool readsFirst)
    {
        var (random, perMs) = (new Random(1), readsPerMs + writesPerMs);
        var waiting = new PriorityQueue<(double CameMs, bool IsWrite), (bool IsBehind, double CameMs)>();
        var responses = (Reads: new List<double>(), Writes: new List<double>());
        var (nowMs, nextMs) = (0.0, 0.0);
        for (var served = 0; served < 400_000; served++)
        {
            nowMs = waiting.Count == 0 ? Math.Max(nowMs, nextMs) : nowMs;
            for (; nextMs <= nowMs; nextMs += random.Exponential(1 / perMs))
            {
                var comesToWrite = random.NextDouble() * perMs < writesPerMs;
                waiting.Enqueue((nextMs, comesToWrite), (readsFirst && comesToWrite, nextMs));
            }

            var (cameMs, isWrite) = waiting.Dequeue();
            nowMs += (10 * random.NextDouble()) + (8 * random.NextDouble()) + (isWrite ? 10 : 2);
            (isWrite ? responses.Writes : responses.Reads).Add(nowMs - cameMs);
        }

        return responses;
    }
}
