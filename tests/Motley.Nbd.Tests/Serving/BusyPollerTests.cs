using Motley.Nbd.Serving;

namespace Motley.Nbd.Tests.Serving;

/// <summary>They run alone, since only one thread of a process watches at a time.</summary>
[Collection(nameof(BusyPollerTests))]
[CollectionDefinition(nameof(BusyPollerTests), DisableParallelization = true)]
public class BusyPollerTests
{
    [Fact]
    public void A_busy_client_is_watched_for_every_time()
    {
        Assert.Equal(1000, Watches(1000, hasArrived: true));
    }

    [Fact]
    public void A_slow_client_is_watched_for_ever_more_seldom_but_never_given_up()
    {
        Assert.Equal(9, Watches(1000, hasArrived: false));
        Assert.Equal(19, Watches(11_000, hasArrived: false));
    }

    private static int Watches(int waits, bool hasArrived)
    {
        var (wait, watched) = (0, new HashSet<int>());
        var poller = new BusyPoller(() =>
        {
            watched.Add(wait);
            return hasArrived;
        });
        for (; wait < waits; wait++)
        {
            poller.Watch();
        }

        return watched.Count;
    }
}
