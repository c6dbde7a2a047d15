namespace Motley;

/// <summary>The small random requests that a volume is expected to get. Its disks are chosen so that they can bear them.</summary>
/// <param name="RequestsPerSecond">At the busiest times, from 0.001 to a billion.</param>
/// <param name="ReadShare">The share of them that are reads.</param>
public sealed record ExpectedLoad(double RequestsPerSecond, double ReadShare = ExpectedLoad.UsualReadShare)
{
    internal const double UsualReadShare = 0.7;
}
