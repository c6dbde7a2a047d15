using Motley.Primitives;

namespace Motley.Simulation.Workloads;

/// <summary>Turns a workload into requests.</summary>
internal static class RequestSource
{
    public static IEnumerable<ClientRequest> Of(Scenario scenario, long volumeBytes) => scenario.Workload switch
    {
        TraceWorkload trace => trace.Requests.Select(request => Retime(request, trace.Speed)),
        IdleWorkload => [],
        var synthetic => Draw((SyntheticWorkload)synthetic, volumeBytes, new Dice(scenario.Seed)),
    };

    private static ClientRequest Retime(ClientRequest request, double speed) => request.AtMs / speed <= 1000 * SimulationLimits.Seconds
        ? request with { AtMs = request.AtMs / speed }
        : throw SimulationLimits.TooLong();

    private static IEnumerable<ClientRequest> Draw(SyntheticWorkload workload, long volumeBytes, Dice dice)
    {
        using var times = ArrivalTimes(workload, dice).GetEnumerator();
        (int Bytes, double Weight)[] readSizes = [.. workload.Sizes], writeSizes = [.. workload.WriteSizes ?? workload.Sizes];
        var (readWeight, writeWeight) = (readSizes.Sum(size => size.Weight), writeSizes.Sum(size => size.Weight));
        var (writes, last) = (0L, default(ClientRequest));
        while (times.MoveNext())
        {
            var (operation, sizes, weight) = dice.NextShare() < workload.ReadShare
                ? (Operation.Read, readSizes, readWeight)
                : (Operation.Write, writeSizes, writeWeight);
            var length = Math.Min(volumeBytes, PickSize(sizes, dice.NextShare() * weight));
            var next = last.OffsetBytes + last.LengthBytes;
            var offset = last.LengthBytes > 0 && dice.NextShare() >= 1 / workload.RunLength
                ? (next + length <= volumeBytes ? next : 0)
                : PickOffset(workload, volumeBytes, length, dice);
            yield return last = new ClientRequest(times.Current, operation, offset, length);
            if (last.Operation == Operation.Write && ++writes % workload.FlushEvery == 0)
            {
                yield return new ClientRequest(times.Current, Operation.Flush, 0, 0);
            }
        }
    }

    private static IEnumerable<double> ArrivalTimes(SyntheticWorkload workload, Dice dice)
    {
        var gapMs = 1000 / workload.RatePerSecond ?? 0;

        // Everything is memoryless, so each step is a race between the next arrival and the end of the burst.
        var (onMs, offMs) = (1000 * workload.Bursts?.OnSeconds ?? double.PositiveInfinity, 1000 * workload.Bursts?.OffSeconds ?? 0);
        var stepMs = 1 / ((1 / gapMs) + (1 / onMs));
        for (double nowMs = 0; ; nowMs += gapMs > 0 ? dice.NextExponential(stepMs) : 0)
        {
            if (offMs > 0 && nowMs > 0 && dice.NextShare() < stepMs / onMs)
            {
                nowMs += dice.NextExponential(offMs);
            }
            else
            {
                yield return nowMs;
            }
        }
    }

    private static int PickSize((int Bytes, double Weight)[] sizes, double weight)
    {
        var index = 0;
        while (index < sizes.Length - 1 && (weight -= sizes[index].Weight) >= 0)
        {
            index++;
        }

        return sizes[index].Bytes;
    }

    /// <summary>Requests lie at multiples of their own size, rounded up to whole blocks if it is more than one.</summary>
    private static long PickOffset(SyntheticWorkload workload, long volumeBytes, long length, Dice dice)
    {
        var grain = length < Block.Bytes ? length : Block.Covering(length) * Block.Bytes;
        var places = Math.Max(1, volumeBytes / grain);
        if (workload.Skew is not var (requestShare, spaceShare))
        {
            return grain * dice.NextBelow(places);
        }

        var hot = Math.Clamp((long)(places * spaceShare), 1, places);
        return grain * (hot == places || dice.NextShare() < requestShare ? dice.NextBelow(hot) : hot + dice.NextBelow(places - hot));
    }
}
