using Motley.Primitives;
using Motley.Simulation.Workloads;

namespace Motley.Simulation.Reproducing.Yu;

/// <summary>
/// A synthetic stand-in for the trace "Cello base", which is not to be had. It has the statistics of table 4.2 of Yu's thesis on the
/// SR-Array. The rest is assumed: requests are one block and arrive at random. The table gives only the mean seek, which can be short in
/// two ways, and the real trace has some of each.
/// </summary>
/// <param name="HasRuns">
/// A request jumps anywhere, as often as gives that mean, or else stays within a mebibyte of the last. Otherwise all of them fall evenly on
/// one region of the size that gives it.
/// </param>
internal sealed record CelloStandIn(bool HasRuns)
{
    public const long DataBytes = 8_400_000_000;

    /// <summary>Those of its week.</summary>
    private const int Requests = 1_717_483;

    private const double PerSecond = 2.84;
    private const double ReadShare = 0.552;
    private const double AsynchronousShare = 0.189;
    private const double Locality = 4.14;
    private const int NearBlocks = 256;

    public IEnumerable<ClientRequest> Draw()
    {
        const long Blocks = DataBytes / Block.Bytes;
        var (dice, atMs, block) = (new Dice(1), 0.0, 0L);
        for (var count = 0; count < Requests; count++, atMs += dice.NextExponential(1000 / PerSecond))
        {
            block = !HasRuns ? dice.NextBelow((long)(Blocks / Locality))
                : dice.NextShare() < 1 / Locality ? dice.NextBelow(Blocks)
                : Math.Clamp(block + dice.NextBelow((2 * NearBlocks) + 1) - NearBlocks, 0, Blocks - 1);
            var operation = dice.NextShare() < ReadShare ? Operation.Read : Operation.Write;
            yield return new ClientRequest(atMs, operation, block * Block.Bytes, Block.Bytes);
        }
    }

    /// <summary>The mean response time as the thesis counts it: asynchronous writes are made, but nobody waits for them.</summary>
    public static double MeanMs(Outcome outcome, double hitShare = 0) =>
        ((ReadShare * (1 - hitShare) * outcome.ReadMs.Mean) + ((1 - ReadShare - AsynchronousShare) * outcome.WriteMs.Mean))
        / (1 - AsynchronousShare);

    /// <summary>The share of the reads in the second half of the week that an LRU cache would answer.</summary>
    public double HitShare(long cacheBytes)
    {
        var (cache, reads, hits) = (new BlockCache(cacheBytes), 0, 0);
        foreach (var (index, request) in Draw().Index())
        {
            var isHit = cache.Touch(request.Operation, request.OffsetBytes, request.LengthBytes);
            if (index >= Requests / 2 && request.Operation == Operation.Read)
            {
                (reads, hits) = (reads + 1, hits + (isHit ? 1 : 0));
            }
        }

        return (double)hits / reads;
    }

    public override string ToString() => HasRuns ? "Stand-in with runs" : "Stand-in with a hot region";
}
