using Motley.Simulation.Workloads;

namespace Motley.Simulation.Tests.Workloads;

public class RequestSourceTests
{
    private const long VolumeBytes = 100L << 40;
    private const int Count = 100_000;

    [Fact]
    public void Poisson_arrivals_have_their_rate_and_exponential_gaps()
    {
        var gaps = Gaps(Draw(new() { RatePerSecond = 200 }));

        Assert.Equal(5, gaps.Average(), tolerance: 0.05);
        Assert.Equal(Math.Exp(-2), gaps.Count(gap => gap > 10) / (double)Count, tolerance: 0.005);
    }

    [Fact]
    public void Bursts_come_at_the_rate_and_pauses_thin_it_out()
    {
        var gaps = Gaps(Draw(new() { RatePerSecond = 1000, Bursts = (0.02, 0.18) }));

        Assert.Equal(10, gaps.Average(), tolerance: 0.5);
        Assert.InRange(gaps.Order().ElementAt(Count / 2), 0.6, 0.8);
    }

    [Fact]
    public void Sizes_reads_skew_and_flushes_come_in_their_shares()
    {
        var all = Draw(new() { Sizes = [(4096, 3), (65536, 1)], ReadShare = 0.7, Skew = (0.8, 0.2), FlushEvery = 10 });
        var requests = all.FindAll(request => request.Operation != Operation.Flush);
        double Share(Func<ClientRequest, bool> test) => requests.Count(test) / (double)requests.Count;

        Assert.Equal(0.25, Share(request => request.LengthBytes == 65536), tolerance: 0.01);
        Assert.Equal(0.7, Share(request => request.Operation == Operation.Read), tolerance: 0.01);
        Assert.Equal(0.8, Share(request => request.OffsetBytes < VolumeBytes / 5), tolerance: 0.01);
        Assert.Equal(0.1, Share(request => request.OffsetBytes >= VolumeBytes * 0.6), tolerance: 0.01);
        Assert.Equal(1, Share(request => request.OffsetBytes % request.LengthBytes == 0 && request.OffsetBytes < VolumeBytes));
        Assert.Equal(requests.Count(request => request.Operation == Operation.Write) / 10, all.Count - requests.Count);
    }

    [Theory]
    [InlineData(1, 0)]
    [InlineData(8, 0.875)]
    [InlineData(double.PositiveInfinity, 1)]
    public void Runs_follow_on_for_their_mean_length(double runLength, double following)
    {
        var requests = Draw(new() { RunLength = runLength });

        var followers = requests.Zip(requests.Skip(1)).Count(pair => pair.Second.OffsetBytes == pair.First.OffsetBytes + 4096);

        Assert.Equal(following, followers / (double)Count, tolerance: 0.005);
    }

    private static List<ClientRequest> Draw(SyntheticWorkload workload) =>
        [.. RequestSource.Of(new Scenario { Disks = [], Workload = workload }, VolumeBytes).Take(Count)];

    private static List<double> Gaps(List<ClientRequest> requests) =>
        [.. requests.Zip(requests.Skip(1), (first, next) => next.AtMs - first.AtMs)];
}
