namespace Motley.Benchmarks.Comparing;

/// <summary>A bound on a ratio, or on a figure that has no peer.</summary>
internal sealed record Target(double Bound, bool IsFloor)
{
    public static Target AtLeast(double bound) => new(bound, IsFloor: true);

    public static Target Under(double bound) => new(bound, IsFloor: false);

    public bool IsMetBy(double figure) => IsFloor ? figure >= Bound : figure < Bound;

    public override string ToString() => $"{(IsFloor ? ">=" : "<")} {Bound}";
}
