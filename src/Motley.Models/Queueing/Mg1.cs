namespace Motley.Models.Queueing;

/// <summary>Requests that come at random (a Poisson stream), and the service that each needs.</summary>
internal readonly record struct Arrivals(double PerMs, Moments Service)
{
    /// <summary>The share of the time for which they keep a server busy. From 1 up, it cannot keep pace.</summary>
    public double Utilization => PerMs * Service.Mean;

    /// <summary>Two streams merged.</summary>
    public static Arrivals operator +(Arrivals a, Arrivals b) =>
        new(a.PerMs + b.PerMs, Moments.Mix((a.PerMs, a.Service), (b.PerMs, b.Service)));
}

/// <summary>
/// The wait for one server that never interrupts a request: the M/G/1 queue, as in appendix A of Han's "Studies of disk arrays
/// tolerating two disk failures and a proposal for a heterogeneous disk array". Add a request's service to get its response time.
/// </summary>
internal static class Mg1
{
    /// <summary>First come, first served.</summary>
    public static Delay Wait(Arrivals all) => Wait(ahead: default, own: all, behind: default);

    /// <summary>A waiting read goes before any waiting write.</summary>
    public static (Delay Reads, Delay Writes) WaitsWithReadsFirst(Arrivals reads, Arrivals writes) =>
        (Wait(ahead: default, own: reads, behind: writes), Wait(ahead: reads, own: writes, behind: default));

    /// <summary>The wait of one class, given all those of higher and of lower priority.</summary>
    public static Delay Wait(Arrivals ahead, Arrivals own, Arrivals behind)
    {
        var served = ahead + own;
        var (freeOfAhead, freeOfServed) = (1 - ahead.Utilization, 1 - served.Utilization);
        if (freeOfServed <= 0)
        {
            return Delay.Endless;
        }

        // Those behind matter only by being in service, and cannot be for more of the time than is left to them.
        var all = served + (behind.Utilization > freeOfServed ? behind with { PerMs = freeOfServed / behind.Service.Mean } : behind);
        var mean = Squares(all) / (2 * freeOfServed * freeOfAhead);
        var second = (all.PerMs * all.Service.Third / (3 * freeOfServed * Math.Pow(freeOfAhead, 2)))
            + (mean * Squares(served) / (freeOfServed * freeOfAhead))
            + (mean * Squares(ahead) / Math.Pow(freeOfAhead, 2));
        return new Delay(mean, second);
    }

    private static double Squares(Arrivals arrivals) => arrivals.PerMs * arrivals.Service.Second;
}
