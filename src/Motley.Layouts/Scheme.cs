using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using Motley.Coding;
using Motley.Layouts;

namespace Motley;

/// <summary>The redundancy of a volume, such as <c>mirror</c>, <c>parity2</c> or <c>4+2</c>.</summary>
public sealed record Scheme
{
    /// <summary>Wider groups would gain little space, and make every degraded read wait for more disks.</summary>
    private const int WidestParityGroup = 12;

    private readonly string _name;

    private Scheme(string name, int failuresTolerated, int minWidth, int maxWidth)
    {
        _name = name;
        FailuresTolerated = failuresTolerated;
        MinWidth = minWidth;
        MaxWidth = maxWidth;
    }

    /// <summary>No redundancy. Uses every disk in full.</summary>
    public static Scheme Stripe { get; } = new("stripe", 0, 1, CellSet.Capacity);

    /// <summary>Two copies.</summary>
    public static Scheme Mirror { get; } = new("mirror", 1, 2, 2);

    /// <summary>Three copies.</summary>
    public static Scheme Mirror3 { get; } = new("mirror3", 2, 3, 3);

    /// <summary>Survives one lost disk, in groups as wide as gives the most space.</summary>
    public static Scheme Parity1 { get; } = new("parity1", 1, 2, WidestParityGroup);

    /// <summary>Survives two lost disks, in groups as wide as gives the most space.</summary>
    public static Scheme Parity2 { get; } = new("parity2", 2, 3, WidestParityGroup);

    /// <summary>Survives three lost disks, in groups as wide as gives the most space.</summary>
    public static Scheme Parity3 { get; } = new("parity3", 3, 4, WidestParityGroup);

    /// <summary>How many disks a healthy volume can lose.</summary>
    public int FailuresTolerated { get; }

    internal static IReadOnlyList<Scheme> Named { get; } = [Stripe, Mirror, Mirror3, Parity1, Parity2, Parity3];

    internal int MinWidth { get; }

    internal int MaxWidth { get; }

    /// <summary>
    /// Reads a scheme's name, in any letter case. <c>raid0</c>, <c>raid1</c>, <c>raid10</c>, <c>raid5</c> and <c>raid6</c> are
    /// accepted too.
    /// </summary>
    /// <exception cref="FormatException">The text names no scheme. The message lists the schemes.</exception>
    public static Scheme Parse(string text) => TryParse(text, out var scheme)
        ? scheme
        : throw new FormatException(
            $"'{text}' is not a scheme. Use {string.Join(", ", Named)}, or K+M such as 4+2 " +
            $"(M from 1 to {ReedSolomon.MaxParityCells}, and at most {CellSet.Capacity} together).");

    /// <summary>Like <see cref="Parse"/>, but returns false if the text names no scheme.</summary>
    public static bool TryParse(string? text, [NotNullWhen(true)] out Scheme? scheme)
    {
        var name = (text ?? "").Trim().ToLowerInvariant();
        scheme = name switch
        {
            "raid0" => Stripe,
            "raid1" or "raid10" => Mirror,
            "raid5" => Parity1,
            "raid6" => Parity2,
            _ => Named.FirstOrDefault(named => named._name == name) ?? FixedWidth(name),
        };
        return scheme is not null;
    }

    /// <summary>The scheme's name, as <see cref="Parse"/> reads it.</summary>
    public override string ToString() => _name;

    /// <summary>The scheme as a classic array has it, with one group across all its disks if it may be that wide.</summary>
    internal Scheme Widest => MaxWidth == MinWidth ? this : new(_name, FailuresTolerated, MinWidth, CellSet.Capacity);

    /// <summary>The scheme with groups as narrow as still survive as many failures, for when too few disks are left.</summary>
    internal Scheme Narrowed => new(_name, FailuresTolerated, FailuresTolerated + 1, MaxWidth);

    internal Layout LayoutOf(int width) => ParityLayout.Of(width - FailuresTolerated, FailuresTolerated);

    private static Scheme? FixedWidth(string name) =>
        name.Split('+', StringSplitOptions.TrimEntries) is [var left, var right]
        && byte.TryParse(left, NumberStyles.None, CultureInfo.InvariantCulture, out var data)
        && byte.TryParse(right, NumberStyles.None, CultureInfo.InvariantCulture, out var parity)
        && data >= 1 && parity is >= 1 and <= ReedSolomon.MaxParityCells && data + parity <= CellSet.Capacity
            ? new Scheme($"{data}+{parity}", parity, data + parity, data + parity)
            : null;
}
