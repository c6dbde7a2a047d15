namespace Motley.Metadata;

/// <summary>Clients' small random requests, in a second unless something else is said.</summary>
internal readonly record struct Demand(double Reads, double Writes)
{
    public double Total => Reads + Writes;

    public static Demand Of(ExpectedLoad? load) => load switch
    {
        null => default,
        ( >= 0.001 and <= 1e9 and var rate, >= 0 and <= 1 and var share) => Of(rate, share),
        _ => throw new MotleyException(
            MotleyError.InvalidArgument, "A load has from 0.001 to a billion requests a second, and a share of reads from 0 to 1."),
    };

    public static Demand Of(double rate, double readShare) => new(rate * readShare, rate * (1 - readShare));

    public static Demand operator +(Demand left, Demand right) => new(left.Reads + right.Reads, left.Writes + right.Writes);

    public static Demand operator *(Demand demand, double factor) => new(demand.Reads * factor, demand.Writes * factor);
}
