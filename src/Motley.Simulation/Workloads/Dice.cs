namespace Motley.Simulation.Workloads;

/// <summary>
/// Steele, Lea and Flood's SplitMix64. A seeded <see cref="Random"/> has too few bits to reach every block of a large volume, and
/// promises no sequence from one version of .NET to the next.
/// </summary>
internal sealed class Dice(long seed)
{
    private ulong _state = unchecked((ulong)seed * 0xD1342543DE82EF95);

    public ulong Next()
    {
        var bits = _state += 0x9E3779B97F4A7C15;
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
        return bits ^ (bits >> 31);
    }

    /// <summary>From 0 up to, but not including, 1.</summary>
    public double NextShare() => (Next() >> 11) / (double)(1L << 53);

    public long NextBelow(long limit) => (long)Math.BigMul(Next(), (ulong)limit, out _);

    public double NextExponential(double mean) => -mean * Math.Log(1 - NextShare());
}
