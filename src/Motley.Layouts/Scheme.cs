using System.Diagnostics.CodeAnalysis;
using Motley.Layouts;

namespace Motley;

/// <summary>The redundancy of a volume, such as <c>mirror</c>, <c>parity2</c> or <c>4+2</c>.</summary>
public sealed record Scheme
{
    /// <summary>Wider groups would gain little space, and make every degraded read wait for more disks.</summary>
    private const int WidestParityGroup = 12;

    private readonly string _name;

    internal Scheme(string name, params Family[] families)
    {
        (_name, Families) = (name, families);
        FailuresTolerated = families[0].LayoutOf(families[0].MinWidth).Tolerance;
    }

    /// <summary>No redundancy. Uses every disk in full.</summary>
    public static Scheme Stripe { get; } = new("stripe", Family.ReedSolomon(0, 1, Layout.MostMembers));

    /// <summary>Two copies.</summary>
    public static Scheme Mirror { get; } = new("mirror", Family.ReedSolomon(1, 2, 2));

    /// <summary>Three copies.</summary>
    public static Scheme Mirror3 { get; } = new("mirror3", Family.ReedSolomon(2, 3, 3));

    /// <summary>Survives one lost disk, in groups as wide as gives the most space.</summary>
    public static Scheme Parity1 { get; } = new("parity1", Family.ReedSolomon(1, 2, WidestParityGroup));

    /// <summary>Survives two lost disks, in groups as wide as gives the most space.</summary>
    public static Scheme Parity2 { get; } = new("parity2", Family.ReedSolomon(2, 3, WidestParityGroup));

    /// <summary>Survives three lost disks, in groups as wide as gives the most space.</summary>
    public static Scheme Parity3 { get; } = new("parity3", Family.ReedSolomon(3, 4, WidestParityGroup));

    /// <summary>Like <see cref="Parity2"/>, but computed by XOR alone.</summary>
    public static Scheme EvenOdd { get; } = new("evenodd", Family.EvenOdd(3, WidestParityGroup));

    /// <summary>
    /// Survives two lost disks by XOR in small parity groups. It takes more space than double parity, and rebuilds from less.
    /// </summary>
    public static Scheme Rm2 { get; } = new(
        "rm2", [.. new[] { (4, 2), (7, 3), (11, 4), (13, 5) }.Select(size => Family.Of(Rm2Layout.Of(size.Item1, size.Item2)))])
    {
        Makeshift = EvenOdd.Families[0],
    };

    /// <summary>Two copies: one striped over the disks, and one in clusters.</summary>
    public static Scheme Osm { get; } = new("osm", Family.Osm(3), Family.Osm(5), Family.Osm(9));

    /// <summary>How many disks a healthy volume can lose.</summary>
    public int FailuresTolerated { get; }

    internal static IReadOnlyList<Scheme> Named { get; } = [Stripe, Mirror, Mirror3, Parity1, Parity2, Parity3, EvenOdd, Rm2, Osm];

    /// <summary>Narrowest first. New groups come from the one that makes most of the free space.</summary>
    internal IReadOnlyList<Family> Families { get; }

    /// <summary>What stands in when too few disks are left, if the scheme's own layouts cannot be narrower.</summary>
    internal Family? Makeshift { get; init; }

    internal bool HasRotationalCopies => Families[0].LayoutOf(MinWidth).RotationalCopies > 1;

    internal IEnumerable<Layout> Layouts => Families.SelectMany(family => family.Layouts);

    internal int MinWidth => Families[0].MinWidth;

    internal int MaxWidth => Families[^1].MaxWidth;

    /// <summary>The scheme as a classic array has it, with one group across all its disks if it may be that wide.</summary>
    internal Scheme Widest => Families is [{ CheckSlabs: > 0 } family] && MinWidth < MaxWidth
        ? new(_name, family with { MaxWidth = Layout.MostMembers })
        : this;

    /// <summary>The scheme with groups as narrow as still survive as many failures, for when too few disks are left.</summary>
    internal Scheme Narrowed => new(_name, Makeshift ?? Families[0] with { MinWidth = FailuresTolerated + 1 });

    /// <summary>
    /// Reads a scheme's name, in any letter case. <c>raid0</c>, <c>raid1</c>, <c>raid10</c>, <c>raid5</c>, <c>raid6</c> and <c>raidx</c>
    /// are accepted too.
    /// </summary>
    /// <exception cref="FormatException">The text names no scheme. The message says what would.</exception>
    public static Scheme Parse(string text) => SchemeSyntax.Parse(text ?? "");

    /// <summary>Like <see cref="Parse"/>, but returns false if the text names no scheme.</summary>
    public static bool TryParse(string? text, [NotNullWhen(true)] out Scheme? scheme)
    {
        try
        {
            scheme = Parse(text ?? "");
        }
        catch (FormatException)
        {
            scheme = null;
        }

        return scheme is not null;
    }

    /// <summary>The scheme's name, as <see cref="Parse"/> reads it.</summary>
    public override string ToString() => _name;

    /// <summary>Schemes of one name are equal.</summary>
    public bool Equals(Scheme? other) => _name == other?._name;

    /// <inheritdoc/>
    public override int GetHashCode() => _name.GetHashCode(StringComparison.Ordinal);

    internal bool Has(Layout layout) => Families.Any(family =>
        layout.Width >= family.MinWidth && layout.Width <= family.MaxWidth && family.LayoutOf(layout.Width) == layout);

    /// <summary>The scheme from the first layout on, in each family, that meets a condition. Null if none does.</summary>
    internal Scheme? From(Func<Layout, bool> condition) => Families
        .SelectMany(family => family.Layouts.Where(condition).Take(1).Select(layout => family with { MinWidth = layout.Width }))
        .ToArray() is [_, ..] families ? new(_name, families) : null;
}
