namespace Motley.Models.Drives;

/// <summary>
/// Parallel channels behind one link. A request waits for the first channel to be free, then for the link, and each of the
/// datasheet's three figures sets one duration:
/// <code>
///   channel   |==============|     channels / IOPS: the limit for small requests. It may outlast a write, which is buffered.
///   link      |===|                size / sequential rate: the limit for large ones.
///   request   |==========|         the latency, and the link's time for all but one page.
/// </code>
/// </summary>
internal sealed class SsdModel(SsdProfile ssd) : DriveModel
{
    private readonly double[] _channelFreeAtMs = new double[ssd.Channels];
    private double _linkFreeAtMs;

    public override int QueueDepth => ssd.QueueDepth;

    public override double Serve(double nowMs, long offsetBytes, int lengthBytes, bool isWrite)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(offsetBytes);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(offsetBytes + lengthBytes, ssd.CapacityBytes);

        var speed = isWrite ? ssd.Write : ssd.Read;
        ref var channelFreeAtMs = ref FirstFreeChannel();
        var onChannelMs = Math.Max(nowMs, channelFreeAtMs);
        channelFreeAtMs = onChannelMs + (ssd.Channels * 1000 / speed.Iops);

        var onLinkMs = Math.Max(onChannelMs, _linkFreeAtMs);
        _linkFreeAtMs = onLinkMs + speed.LinkMs(lengthBytes);
        return onLinkMs + speed.AloneMs(lengthBytes);
    }

    /// <summary>Assumed to take as long as one more write.</summary>
    public override double Flush(double nowMs) => nowMs + ssd.Write.LatencyMs;

    private ref double FirstFreeChannel()
    {
        ref var first = ref _channelFreeAtMs[0];
        foreach (ref var freeAtMs in _channelFreeAtMs.AsSpan(1))
        {
            first = ref freeAtMs < first ? ref freeAtMs : ref first;
        }

        return ref first;
    }
}
