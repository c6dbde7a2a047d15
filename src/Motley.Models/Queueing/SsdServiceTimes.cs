using Motley.Models.Drives;

namespace Motley.Models.Queueing;

/// <summary>An SSD as one server with the pace of its channels or its link, whichever is slower, and a fixed delay after it.</summary>
internal sealed class SsdServiceTimes(SsdProfile ssd) : ServiceTimes
{
    public override double MeanSeekMs => 0;

    public override Moments Busy(Access access, long bytes) => Total(access, speed => Math.Max(1000 / speed.Iops, speed.LinkMs(bytes)));

    public override Moments Alone(Access access, long bytes) => Total(access, speed => speed.AloneMs(bytes));

    private Moments Total(Access access, Func<SsdSpeed, double> ms) =>
        Moments.Constant((access == Access.Write ? 0 : ms(ssd.Read)) + (access == Access.Read ? 0 : ms(ssd.Write)));
}
